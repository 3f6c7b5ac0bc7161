// The columns of a Parquet file, and how the stored values of each become numbers or text.
import type { SchemaElement, SchemaTree } from 'hyparquet';
import { bytesOf } from '../../core/bytes.js';
import { fromHalf } from '../../core/half.js';
import { type Column, deepestColumn, type Value } from '../table/columns.js';
import { dateText, fromBigEndian, fromDecimal, secondsPerDay, timeText } from '../table/values.js';

/** A column of the table, with the one stored column that holds it. */
export interface Leaf extends Column {
  element: SchemaElement;
  /** Its index among the chunks of a row group. */
  chunk: number;
  /** The definition level of a value that is not null. */
  valueLevel: number;
  /** The least definition level at which a row's list has an entry. It is 0 outside a list. */
  entryLevel: number;
  /** Absent where the stored values serve as they are. */
  convert?(stored: never): Value;
}

type Meaning = Pick<Leaf, 'kind' | 'isSingle' | 'convert'>;

const text = (convert: Leaf['convert']): Meaning => ({ kind: 'text', convert });
const number = (convert?: Leaf['convert']): Meaning => ({ kind: 'number', convert });

const digitsOfUnit: Record<string, number> = { MILLIS: 3, MICROS: 6, NANOS: 9 };
const julianDayOf1970 = 2440588n;
/** No writer has a decimal of more than 256 bits, and a longer one would be slow to convert. */
const longestDecimal = 32;

/** Spark's timestamp: a Julian day, above 64 bits of nanoseconds. */
function fromInt96(stored: bigint): string {
  const seconds = ((stored >> 64n) - julianDayOf1970) * secondsPerDay;
  return timeText(seconds * 10n ** 9n + BigInt.asUintN(64, stored), 9, false);
}

function decimal(scale: number): Meaning {
  return number((stored: number | bigint | Uint8Array) => {
    if (typeof stored !== 'object') return fromDecimal(stored, scale);
    if (stored.length > longestDecimal) throw new RangeError('the decimal is too long');
    return fromDecimal(fromBigEndian(stored), scale);
  });
}

/** Older writers give only a converted type, and newer ones a logical type as well. */
function meaningOf({
  type,
  logical_type: logical,
  converted_type: converted,
  scale = 0,
}: SchemaElement): Meaning {
  const name: string = converted ?? logical?.type ?? '';
  if (type === 'INT96') return text(fromInt96);
  if (logical?.type === 'TIMESTAMP')
    return text((count: bigint) => timeText(count, digitsOfUnit[logical.unit], logical.isAdjustedToUTC));
  if (name.startsWith('TIMESTAMP_'))
    return text((count: bigint) => timeText(count, digitsOfUnit[name.split('_')[1]], true));
  if (name === 'DATE') return text(dateText);
  if (name === 'DECIMAL') return decimal(logical?.type === 'DECIMAL' ? logical.scale : scale);
  if (logical?.type === 'FLOAT16') return { ...number(fromHalf), isSingle: true };
  if (['UTF8', 'STRING', 'ENUM', 'JSON'].includes(name))
    return text((bytes: Uint8Array) => bytesOf(bytes).toString());
  if (name === 'UUID')
    return text((bytes: Uint8Array) =>
      bytesOf(bytes)
        .toString('hex')
        .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
    );
  if (name.startsWith('UINT_') || (logical?.type === 'INTEGER' && !logical.isSigned))
    return number(
      type === 'INT64' ? (bits: bigint) => BigInt.asUintN(64, bits) : (bits: number) => bits >>> 0,
    );
  const isPlain = name === '' || name.startsWith('INT_') || name === 'INTEGER';
  if (!isPlain || !['BOOLEAN', 'INT32', 'INT64', 'FLOAT', 'DOUBLE'].includes(type ?? ''))
    return { kind: 'other' };
  return { kind: 'number', isSingle: type === 'FLOAT' };
}

function leavesUnder({ children }: SchemaTree): number {
  return children.length === 0 ? 1 : children.reduce((sum, child) => sum + leavesUnder(child), 0);
}

/** A list is a repeated value, bare or inside the one or two groups that the format wraps around it. */
function leafOf(top: SchemaTree, structs: SchemaTree[], chunk: number): Leaf {
  const path = [top];
  for (let node = top; node.children.length === 1; node = node.children[0]) path.push(node.children[0]);
  const { element, children } = path[path.length - 1];
  const levels = [...structs, ...path]
    .map((node) => node.element.repetition_type)
    .filter((type) => type !== 'REQUIRED');
  const entryLevel = levels.indexOf('REPEATED') + 1;
  const name = [...structs, top].map((node) => node.element.name).join('.');
  const stored = { name, element, chunk, valueLevel: levels.length, entryLevel };
  const meaning = meaningOf(element);
  const isFlat = path.length === 1 && children.length === 0;
  if (isFlat && entryLevel === 0) return { ...stored, ...meaning };
  const isMarked =
    (top.element.converted_type ?? top.element.logical_type?.type) === 'LIST' && path.length <= 3;
  const repeatsOnce = entryLevel > 0 && levels.lastIndexOf('REPEATED') + 1 === entryLevel;
  const isVector = (isFlat || isMarked) && repeatsOnce && children.length === 0 && meaning.kind === 'number';
  return { ...stored, ...meaning, kind: isVector ? 'vector' : 'other' };
}

const isStruct = ({ element, children }: SchemaTree) =>
  children.length > 0 &&
  element.repetition_type !== 'REPEATED' &&
  !element.converted_type &&
  !element.logical_type;

/** One for each column at the top of the schema. A struct gives one for each member, with a name such as meta.id. */
export function leavesOf(root: SchemaTree): Leaf[] {
  let chunk = 0;
  const membersOf = ({ children }: SchemaTree, structs: SchemaTree[]): Leaf[] => {
    if (structs.length > deepestColumn) throw new RangeError('the schema is too deep');
    return children.flatMap((node) => {
      if (isStruct(node)) return membersOf(node, [...structs, node]);
      const leaf = leafOf(node, structs, chunk);
      chunk += leavesUnder(node);
      return leaf;
    });
  };
  return membersOf(root, []);
}
