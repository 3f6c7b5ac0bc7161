// Seeded fuzzing of the readers of JSON, LIBSVM, .npz, safetensors, Parquet and Arrow.

import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SparseMatrix } from '../../lib/core/sparse.js';
import { expandLz4Block } from '../../lib/io/codecs/lz4.js';
import { readMatrix } from '../../lib/io/read-matrix.js';
import { fixture, fixturesLike } from './fixtures.js';

/** Raise it for a longer search. */
const numRuns = Number(process.env.RANKWISE_FUZZ_RUNS ?? 100);

const fields = { 'gaps.': 'holes', 'structs.': 's.v', 'arrays-': 'train', 'arrays.s': 'f16' };

function readOrRefuse(bytes, options) {
  let file;
  try {
    file = readMatrix(bytes, { ...options, maxBytes: 5e7 });
  } catch (error) {
    expect(error.code, error.stack).toMatch(/^ERR_(FILE_FORMAT|INVALID_OPTION|TOO_LARGE)$/);
    expect(error.message).not.toMatch(/undefined|\n/);
    return;
  }
  const { matrix, columnNames, labels = [] } = file;
  if (matrix instanceof SparseMatrix) expect(SparseMatrix.wrap({ ...matrix }).nnz).toBe(matrix.nnz);
  else expect(matrix.data.length).toBe(matrix.rows * matrix.cols);
  expect(columnNames?.length ?? matrix.cols).toBe(matrix.cols);
  for (const { values } of labels) expect(values.length).toBe(matrix.rows);
}

/** Evenly spread, where fast-check's own integers favour the ends of their range. */
const place = fc.noBias(fc.nat());
const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 127, 128, 255, ...Buffer.from('\n[]{}",:.-9e')));
const edits = fc.array(fc.tuple(place, byte), { minLength: 1, maxLength: 3 });

function edited(content, list) {
  const bytes = Buffer.from(content);
  for (const [at, value] of list) bytes[at % bytes.length] = value;
  return bytes;
}

test.each(fixturesLike(/^(?!bomb|long|cube|write)/))(
  'damaged %s gives a consistent result or a coded error',
  (name) => {
    const content = fixture(name);
    const field = Object.entries(fields).find(([start]) => name.startsWith(start))?.[1];
    const options = name.startsWith('sparse') ? {} : { field, missing: 'keep' };
    const property = fc.property(edits, place, (list, cut) => {
      // One in eight is cut short as well.
      readOrRefuse(edited(content, list).subarray(0, cut % 8 ? undefined : cut % content.length), options);
    });
    fc.assert(property, { seed: 7, numRuns });
  },
);

test('a sparse .npz whose damage has the right checksums is still checked', () => {
  const content = fixture('sparse-bsr.npz');
  const property = fc.property(edits, (list) => {
    const bytes = edited(content, list);
    for (let at = content.indexOf('PK\x01\x02'); at >= 0; at = content.indexOf('PK\x01\x02', at + 1)) {
      const local = content.readUInt32LE(at + 42);
      const start = local + 30 + content.readUInt16LE(local + 26) + content.readUInt16LE(local + 28);
      bytes.writeUInt32LE(crc32(bytes.subarray(start, start + content.readUInt32LE(at + 20))), at + 16);
    }
    readOrRefuse(bytes);
  });
  fc.assert(property, { seed: 7, numRuns: 5 * numRuns });
});

test.each([
  ['json', '[ [ ] ] { } "a": "b": "data": , , 1 2.5 null "x" "[1]" \n [1,2] {"a":1}'],
  ['libsvm', '1 1:2 2:.5 0:1 qid:3 : # x -1 \t \t \t \n \r'],
])('any soup of tokens as %s gives a consistent result or a coded error', (format, tokens) => {
  const soup = fc.array(fc.constantFrom(...tokens.split(' ')), { maxLength: 14 });
  fc.assert(
    fc.property(soup, (list) => readOrRefuse(Buffer.from(list.join('')), { format })),
    { seed: 7, numRuns: 10 * numRuns },
  );
});

test('any LZ4 block stays within its target, or is refused', () => {
  const property = fc.property(fc.array(byte, { maxLength: 24 }), (block) => {
    let end = 0;
    try {
      end = expandLz4Block(Uint8Array.from(block), new Uint8Array(64), 8);
    } catch (error) {
      expect(error.code).toBe('ERR_FILE_FORMAT');
    }
    expect(end).toBeLessThanOrEqual(64);
  });
  fc.assert(property, { seed: 7, numRuns: 10 * numRuns });
});
