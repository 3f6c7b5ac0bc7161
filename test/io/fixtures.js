// The files that fixtures/write.py made, and the numbers that it put in them.
import { readdirSync, readFileSync } from 'node:fs';
import { Matrix } from '../../lib/core/matrix.js';
import { readTask } from '../../lib/io/read-matrix.js';
import { runSync } from '../../lib/kernels/runners.js';
import { done } from '../../lib/kernels/task.js';

export const fixturePath = (name) => `test/io/fixtures/${name}`;
export const fixture = (name) => readFileSync(fixturePath(name));
export const fixturesLike = (pattern) => readdirSync(fixturePath('')).filter((name) => pattern.test(name));

export const sample = (rows, cols) =>
  Array.from({ length: rows }, (_, i) =>
    Array.from({ length: cols }, (_, j) => (((i * i + 7 * j + i * j) % 33) - 16) / 4),
  );

/** The entries of the sparse files. */
export const sparseRows = sample(8, 6).map((row) => row.map((value) => (value >= 2 ? value : 0)));

/** Reads with a sink that takes anything over `most` rows. Gives what is left, and the blocks. */
export function readInBlocks(source, options, most = 0) {
  const blocks = [];
  const sink = { isTooLarge: ({ rows }) => rows > most, take: (block) => done(void blocks.push(block)) };
  return { ...runSync(readTask(source, options, false, { sink })), blocks };
}

/** The first entry in which blocks of rows differ from `rows`, or −1. */
export function firstDifference(matrices, rows) {
  const found = matrices.flatMap((matrix) => Matrix.from(matrix).toArray());
  return found.length !== rows.length
    ? found.length
    : rows.findIndex(
        (row, i) => row.length !== found[i].length || row.some((value, j) => value !== found[i][j]),
      );
}
