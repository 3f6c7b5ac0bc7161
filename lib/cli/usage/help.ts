import type { Command } from '../command.js';
import { readFlags } from '../input/read-flags.js';
import type { Flags } from './flags.js';

const rows = (pairs: string[][], width: number) =>
  pairs.map(([left, right]) => `  ${left.padEnd(width)}${right}`);
const examples = (lines: string[]) => ['', 'Examples:', ...lines.map((line) => `  ${line}`)];

function flagLines(flags: [string, Flags[string]][]): string[] {
  const spelt = flags.map(([name, { short, value, help }]) => [
    `${short ? `-${short}, ` : ''}--${name} ${value ?? ''}`,
    help,
  ]);
  return rows(spelt, 22);
}

export function overview(commands: Command[]): string[] {
  return [
    'Usage: rankwise COMMAND [FILE] [options]',
    '',
    ...rows(
      commands.map(({ name, purpose }) => [name, purpose]),
      11,
    ),
    '',
    'FILE is CSV, TSV, .npy or Matrix Market, gzipped or not, or - for standard input.',
    'rankwise COMMAND --help lists the options, and rankwise --version gives the release.',
    ...examples(commands.map((command) => command.examples[0])),
  ];
}

export function helpFor(command: Command, flags: Flags): string[] {
  const all = Object.entries(flags);
  const reading = all.filter(([name]) => name in readFlags);
  return [
    `Usage: ${['rankwise', command.name, ...command.operands].join(' ')} [options]`,
    '',
    command.details,
    '',
    'Options:',
    ...flagLines(all.filter(([name]) => !(name in readFlags))),
    ...(reading.length > 0
      ? [
          '',
          'Reading FILE, which is - for standard input. A column is a name, or an index from 0; -1 is the last:',
          ...flagLines(reading),
        ]
      : []),
    ...examples(command.examples),
  ];
}
