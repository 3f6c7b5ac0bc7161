import { expect, test } from 'vitest';
import { Matrix } from '../../lib/index.js';
import { modeProduct } from '../../lib/tensor/index.js';

test.each([
  ['float16', Uint16Array.of(0x3c00, 0xc100, 0x3400, 0)],
  ['bfloat16', Uint16Array.of(0x3f80, 0xc020, 0x3e80, 0)],
])("a tensor of raw %s bits, as ONNX Runtime's, becomes float32", (type, data) => {
  const values = Float32Array.of(1, -2.5, 0.25, 0);
  expect(Matrix.from({ type, data, dims: [2, 2] }).data).toEqual(values);
  expect(modeProduct({ type, data, dims: [1, 2, 2] }, [Float32Array.of(1)], 0).data).toEqual(values);
});
