/** The value of the last bit of a float16, for each exponent. */
const halfUnits = Array.from({ length: 31 }, (_, exponent) => 2 ** (Math.max(1, exponent) - 25));

/** The number that the bits of a float16 stand for. */
export function fromHalf(bits: number): number {
  const exponent = (bits >> 10) & 31;
  const fraction = bits & 1023;
  const sign = bits & 0x8000 ? -1 : 1;
  if (exponent === 31) return fraction ? Number.NaN : sign * Infinity;
  return sign * (exponent ? 1024 + fraction : fraction) * halfUnits[exponent];
}

const word = new Uint32Array(1);
const float = new Float32Array(word.buffer);

/** The same for a bfloat16, which is the upper half of a float32. */
export function fromBfloat(bits: number): number {
  word[0] = bits << 16;
  return float[0];
}
