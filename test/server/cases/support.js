// For the cases, each of which runs in a process of its own on the built package.
import { readFileSync } from 'node:fs';
import { Matrix } from 'rankwise';

export function matrix(rows, cols, buffer = new ArrayBuffer(8 * rows * cols)) {
  const data = new Float64Array(buffer);
  for (let i = 0, state = 1; i < data.length; i++) {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    data[i] = state / 2 ** 31;
  }
  return Matrix.wrap(data, rows, cols);
}

export { fingerprint as hash } from '../../support/fingerprint.js';

/** A number from /proc/self/status: a count, or kilobytes. Other systems give only the peak of memory. */
export function status(field) {
  if (process.platform !== 'linux') return field === 'VmHWM' ? process.resourceUsage().maxRSS : Number.NaN;
  return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync('/proc/self/status', 'utf8'))[1]);
}

export const report = (value) => console.log(JSON.stringify(value));
