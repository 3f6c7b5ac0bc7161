// What the tests of the models share.
import { readFileSync } from 'node:fs';
import { Matrix } from 'rankwise';
import { expect } from 'vitest';
import { gaussian } from '../../bench/gallery.js';

/** From fixtures/write.py. */
export const peers = JSON.parse(readFileSync(new URL('fixtures/peers.json', import.meta.url), 'utf8'));

const flat = (values) => (values instanceof Matrix ? values.toArray() : Array.from(values)).flat();

/** Each entry is right to this share of itself. */
export function expectEach(actual, expected, margin) {
  const [found, wanted] = [flat(actual), flat(expected)];
  expect(found).toHaveLength(wanted.length);
  for (const [i, value] of wanted.entries())
    expect(Math.abs(found[i] - value), `${found[i]} for ${value}, at ${i}`).toBeLessThanOrEqual(
      margin * Math.abs(value),
    );
}

/** Each entry is right to this share of the largest. */
export function expectAll(actual, expected, margin) {
  const [found, wanted] = [flat(actual), flat(expected)];
  const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  expect(found).toHaveLength(wanted.length);
  expect(largest(wanted.map((value, i) => found[i] - value))).toBeLessThanOrEqual(margin * largest(wanted));
}

export const normals = (count, seed) => gaussian(count, 1, seed).data;

/** From 0 to 1, and even enough for choosing rows and cells. */
export const uniforms = (count, seed) => normals(count, seed).map((value) => (1e4 * Math.abs(value)) % 1);
