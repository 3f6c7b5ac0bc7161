// Every model as JSON and as bytes.
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { PCA, PLS, pca, pls, Regression, regress, StreamingQR } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { convert, gaussian } from '../../bench/gallery.js';
import { expectError } from '../support/checks.js';
import { peers, uniforms } from './support.js';

const X = gaussian(30, 5);
const single = convert(X, 'float32', 'row');
const { houses } = peers;
const twice = { ...houses, twice: houses.size.map((size) => 2 * size) };
const interval = (model) => model.predict(twice, { interval: 'prediction' });

function resealed(bytes, change) {
  const copy = Buffer.from(bytes);
  change(copy);
  copy.writeUInt32LE(crc32(copy.subarray(0, -4)), copy.length - 4);
  return copy;
}

describe.each([
  [
    'a weighted PCA',
    PCA,
    pca(X, { components: 2, whiten: true, weights: uniforms(30, 1) }),
    (model) => [model.transform(X), model.anomaly(X)],
  ],
  ['a float32 PCA', PCA, pca(single, { components: 3, scale: true }), (model) => model.anomaly(X)],
  [
    'a PLS',
    PLS,
    pls(X, gaussian(30, 2, 1), { components: 2, scale: true }),
    (model) => [model.predict(X), model.transform(X)],
  ],
  ['a float32 PLS', PLS, pls(single, uniforms(30, 1), { components: 1 }), (model) => model.predict(X)],
  ['a regression', Regression, regress(twice, { target: 'price' }), interval],
  [
    'one with HC3',
    Regression,
    regress(twice, { target: 'price', covariance: 'HC3', weights: 'trust' }),
    interval,
  ],
  [
    'one with a ridge',
    Regression,
    regress(twice, { target: 'price', ridge: 'cv' }),
    (model) => [model.predict(twice), String(model)],
  ],
])('%s', (_, Model, model, use) => {
  const bytes = model.toBytes();

  test('comes back the same, from JSON and from bytes wherever they lie', async () => {
    const shifted = Buffer.concat([Buffer.alloc(3), bytes]).subarray(3);
    const lent = bytes.slice();
    const copies = [
      Model.fromJSON(JSON.stringify(model)),
      Model.fromJSON(model.toJSON()),
      Model.fromBytes(lent.buffer),
      Model.fromBytes(shifted),
      await Model.fromBytesAsync(await model.toBytesAsync()),
    ];
    lent.fill(0);
    for (const copy of copies) expect([copy, use(copy)]).toEqual([model, use(model)]);
  });

  test('bytes that are altered or cut are refused', () => {
    const check = (at, bit) => {
      expectError(
        () => Model.fromBytes(bytes.with(at, bytes[at] ^ (1 << bit))),
        RangeError,
        'ERR_FILE_FORMAT',
        /damaged|not a model/,
      );
      expectError(
        () => Model.fromBytes(bytes.subarray(0, at)),
        RangeError,
        'ERR_FILE_FORMAT',
        /damaged|not a model/,
      );
    };
    fc.assert(fc.property(fc.nat(bytes.length - 1), fc.nat(7), check), { seed: 1, numRuns: 50 });
  });

  test('a header that is altered under a right checksum opens, or gets an error of ours', () => {
    const check = (at, byte) => {
      try {
        Model.fromBytes(resealed(bytes, (copy) => copy.writeUInt8(byte.charCodeAt(0), at)));
      } catch (error) {
        expect(error.code, error.stack).toMatch(/^ERR_(FILE_FORMAT|INVALID_TYPE|SHAPE|OUT_OF_RANGE)$/);
      }
    };
    const places = fc.integer({ min: 12, max: 15 + Buffer.from(bytes).readUInt32LE(12) });
    fc.assert(fc.property(places, fc.constantFrom(...'0179e-x"[]'), check), { seed: 1, numRuns: 200 });
  });

  test('a newer version, another model and a checkpoint are each named', () => {
    const refuses = (call, message) => expectError(call, RangeError, 'ERR_FILE_FORMAT', message);
    refuses(
      () => Model.fromBytes(resealed(bytes, (copy) => copy.writeUInt32LE(2, 8))),
      /version 2.*upgrade rankwise/,
    );
    refuses(() => Model.fromJSON({ ...model.toJSON(), version: 3 }), /version 3.*upgrade rankwise/);
    refuses(() => (Model === PCA ? PLS : PCA).fromBytes(bytes), `received "${model.toJSON().format}"`);
    refuses(
      () => Model.fromBytes(new StreamingQR({ cols: 2 }).toBytes()),
      `not a model from ${Model.name}'s toBytes`,
    );
  });
});

test('280 components of 100000 terms, which JSON cannot hold, are saved and opened', () => {
  const [k, n] = [280, 100_000];
  const components = new Float64Array(k * n);
  for (let c = 0; c < k; c++) components.fill(1 / Math.sqrt(300), c * n + 300 * c, c * n + 300 * (c + 1));
  const [zeros, ones] = [new Float64Array(n), new Float64Array(k).fill(1)];
  const parts = {
    mean: zeros,
    meanLow: zeros,
    deviations: zeros,
    singularValues: ones,
    noise: ones,
    norm: 20,
    components,
  };
  const bytes = PCA.fromJSON({ ...pca(X).toJSON(), ...parts }).toBytes();
  expect(bytes.length).toBeLessThan(1.02 * components.byteLength);
  expect(
    Buffer.compare(Buffer.from(PCA.fromBytes(bytes).components.data.buffer), Buffer.from(components.buffer)),
  ).toBe(0);
});
