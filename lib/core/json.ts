// A dense or sparse matrix as JSON, which has no typed arrays and only finite numbers.
import { type DType, newArray, toNumber, typedArrayName } from './arrays.js';
import { isObject, oneOf } from './checks.js';
import { badFile, describe } from './errors.js';

const [format, version] = ['rankwise-matrix', 1] as const;
const spelt: unknown[] = ['NaN', 'Infinity', '-Infinity', '-0'];
const written = (entry: number) =>
  Object.is(entry, -0) ? '-0' : Number.isFinite(entry) ? entry : String(entry);

/** A matrix's own fields, with plain arrays for typed ones. */
export type MatrixJson<Fields> = { format: typeof format; version: number } & {
  [Name in keyof Fields]: Fields[Name] extends ArrayBufferView ? (number | string)[] : Fields[Name];
};

export function toJson<Fields extends object>(fields: Fields): MatrixJson<Fields> {
  const listed = (value: unknown) =>
    typedArrayName(value) ? Array.from(value as Float64Array, written) : value;
  const entries = Object.entries(fields).map(([name, value]) => [name, listed(value)]);
  return { format, version, ...Object.fromEntries(entries) };
}

/** Left to itself, `JSON.stringify` writes a typed array as an object with a key for each index. */
const isIndexed = (value: unknown): value is object =>
  isObject(value) && !Array.isArray(value) && !ArrayBuffer.isView(value) && value.length === undefined;

/** The fields of a matrix that has been through JSON, with its data in its own precision. Any other object is returned as it is. */
export function fromJson(json: Record<string, unknown>, name: string): Record<string, unknown> {
  if (json.format !== format && !(json.dtype !== undefined && isIndexed(json.data))) return json;
  const { format: _, version: given = version, ...fields } = json;
  if (given !== version)
    throw badFile(
      `${name} has format version ${describe(given)}, and this release reads version ${version}; upgrade rankwise`,
    );
  oneOf('float64', 'float32')(fields.dtype, `${name}.dtype`);
  for (const [key, value] of Object.entries(fields)) if (isIndexed(value)) fields[key] = Object.values(value);
  const { data, dtype } = fields;
  if (!Array.isArray(data)) return fields;
  const entry = (i: number) => (spelt.includes(data[i]) ? Number(data[i]) : data[i]);
  const typed = newArray(dtype as DType, data.length);
  for (let i = 0; i < typed.length; i++) typed[i] = toNumber(entry(i), () => `${name}.data[${i}]`);
  return { ...fields, data: typed };
}
