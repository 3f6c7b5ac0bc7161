import { info as describe } from '../../kernels/info.js';
import { command } from '../command.js';

export const info = command({
  name: 'info',
  operands: [],
  purpose: 'The BLAS, SIMD path and threads in use',
  details: 'Shows the BLAS build and kernel, the SIMD path and the thread count that rankwise runs on here.',
  flags: {},
  examples: ['rankwise info --json'],
  async run() {
    const { running: _, waiting: __, ...facts } = describe();
    return {
      summary: () => Object.entries(facts).map(([name, value]) => `${name.padEnd(12)}${value}`),
      json: () => facts,
    };
  },
});
