// The entries of the built package, whose functions and classes are those of the source.
import { expect, test } from 'vitest';
import { child } from './child.js';

const evaluate = (code) => child(process.execPath, ['--input-type=module', '-e', code]);

test.each([
  ['rankwise', '#lib/index.js'],
  ['rankwise/tensor', '#lib/tensor/index.js'],
  ['rankwise/blr', '#lib/blr/index.js'],
])('%s has the names of its source, and each function has its own name and length', async (entry, source) => {
  const code = `import * as all from '${entry}';
    console.log(JSON.stringify(Object.entries(all).map(([key, value]) => [key, value.name, value.length])))`;
  const exported = await import(source);
  const names = Object.keys(exported).sort();
  expect(evaluate(code)).toEqual(names.map((name) => [name, name, exported[name].length]));
});

test('a stack trace shows the function that was called, once, and then its caller', () => {
  const code = `import { nnls } from 'rankwise';
    function caller() { nnls([[1]], 'b'); }
    Error.stackTraceLimit = Infinity;
    try { caller(); } catch ({ stack }) { console.log(JSON.stringify(stack)); }`;
  const frames = evaluate(code).match(/(?<=^ +at )\S+/gm);
  expect(
    frames.slice(
      frames.findIndex((frame) => /\bnnls$/.test(frame)),
      frames.indexOf('caller') + 1,
    ),
  ).toEqual(['nnls', 'caller']);
});

test('the entries share their classes, whether they are imported or required', () => {
  const code = `import { createRequire } from 'node:module';
    import { Matrix } from 'rankwise';
    import { blrMatrix, blrQR } from 'rankwise/blr';
    const require = createRequire(import.meta.url);
    const { factors } = require('rankwise/tensor').tucker({ data: [1, 2], shape: [2, 1, 1] }, { ranks: [1, 1, 1] });
    const { x } = blrQR(blrMatrix([[2]], { tol: 1e-9 })).solve([[4]]);
    console.log(JSON.stringify([require('rankwise').Matrix === Matrix, factors[0] instanceof Matrix, x instanceof Matrix]))`;
  expect(evaluate(code)).toEqual([true, true, true]);
});
