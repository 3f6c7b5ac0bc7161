// Views of memory as bytes.
import { types } from 'node:util';
import { typedArrayName } from './arrays.js';

export const bytesOf = (array: ArrayBufferView): Buffer =>
  Buffer.from(array.buffer, array.byteOffset, array.byteLength);

/** Undefined unless the value is a Uint8Array or a whole buffer. */
export function asBytes(value: unknown): Buffer | undefined {
  const whole = types.isAnyArrayBuffer(value);
  if (!whole && typedArrayName(value) !== 'Uint8Array') return undefined;
  if ((value as Uint8Array).byteLength === 0) return Buffer.alloc(0);
  return whole ? Buffer.from(value) : bytesOf(value as Uint8Array);
}
