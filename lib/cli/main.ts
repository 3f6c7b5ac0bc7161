#!/usr/bin/env node
import { info } from '../kernels/info.js';

const usage = `Usage: rankwise info [--json]

Shows the BLAS build and kernel, the SIMD path and the thread count that rankwise runs on here.`;

const [command, ...flags] = process.argv.slice(2);
if (command === undefined || command === '--help' || flags.includes('--help')) console.log(usage);
else if (command !== 'info' || flags.some((flag) => flag !== '--json')) {
  console.error(`rankwise: unknown arguments "${process.argv.slice(2).join(' ')}". Try rankwise --help`);
  process.exitCode = 2;
} else if (flags.length > 0) console.log(JSON.stringify(info()));
else for (const [name, value] of Object.entries(info())) console.log(`${name.padEnd(12)}${value}`);
