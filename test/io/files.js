// Scratch files, and checks that run both twins on them.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, expect } from 'vitest';
import { readMatrix, readMatrixAsync } from '../../lib/io/read-matrix.js';

export const folder = mkdtempSync(join(tmpdir(), 'rankwise-io-'));
afterAll(() => rmSync(folder, { recursive: true }));

export function save(content, name = 'matrix') {
  const path = join(folder, name);
  writeFileSync(path, content);
  return path;
}

export async function* inChunks(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

export const entriesOf = (A) =>
  Array.from({ length: A.rows }, (_, i) => Array.from({ length: A.cols }, (_, j) => A.get(i, j)));

/** The result, on which the twins and every kind of source must agree, with the entries as `rows`. */
export async function read(content, options) {
  const path = save(content);
  const result = readMatrix(path, options);
  expect(await readMatrixAsync(path, options)).toEqual(result);
  const bytes = Buffer.from(content);
  expect(readMatrix(gzipSync(bytes), options)).toEqual(result);
  expect(await readMatrixAsync(inChunks(bytes, Math.ceil(bytes.length / 50)), options)).toEqual(result);
  return { ...result, rows: entriesOf(result.matrix) };
}

export async function expectRefusal(content, message, options, code = 'ERR_FILE_FORMAT') {
  const path = save(content);
  const error = expect.objectContaining({ code, path, message: expect.stringMatching(message) });
  expect(() => readMatrix(path, options)).toThrow(error);
  await expect(readMatrixAsync(path, options)).rejects.toThrow(`${path}: `);
}

export function npy(descr, shape, data = Buffer.alloc(0), { fortran = false, version = 1 } = {}) {
  const type = descr.startsWith('[') ? descr : `'${descr}'`;
  const text = `{'descr': ${type}, 'fortran_order': ${fortran ? 'True' : 'False'}, 'shape': (${shape}), }\n`;
  const length = Buffer.alloc(version === 1 ? 2 : 4);
  length.writeUInt16LE(text.length);
  const magic = Buffer.from([0x93, ...Buffer.from('NUMPY'), version, 0]);
  return Buffer.concat([
    magic,
    length,
    Buffer.from(text),
    Buffer.from(data.buffer, data.byteOffset, data.byteLength),
  ]);
}

export const mtx = (kind, ...lines) => `%%MatrixMarket matrix ${kind}\n${lines.join('\n')}\n`;
