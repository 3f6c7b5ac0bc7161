// Arrow's schema: the type of each column, and so which of a batch's buffers are its own.
import { fromHalf } from '../../core/half.js';
import { fault } from '../fault.js';
import { type Column, deepestColumn, markPandasIndex, type Run, type Value } from '../table/columns.js';
import { dateText, fromBigEndian, fromDecimal, timeText } from '../table/values.js';
import type { FlatTable } from './flatbuffer.js';

/** Values of `size` bytes each. `decode` gets them alone in an ArrayBuffer. */
export interface FixedLayout {
  layout: 'fixed';
  size: number;
  decode(bytes: ArrayBuffer): Run;
}

type Layout =
  | FixedLayout
  | { layout: 'bits' | 'views' | 'struct' | 'unread' }
  | { layout: 'strings'; offsets: FixedLayout }
  | { layout: 'list'; offsets?: FixedLayout }
  | { layout: 'dictionary'; indices: FixedLayout; id: number; entries: Field };

type Type = Layout &
  Column & {
    /** How many buffers it has, apart from its children's, and from those that views point into. */
    buffers: number;
  };

/** A column, or a part of one such as a list's entries. */
export type Field = Type & { children: Field[] };

/** The members of the union Type, in the order of Arrow's Schema.fbs. */
const typeNames =
  `None Null Int FloatingPoint Binary Utf8 Bool Decimal Date Time Timestamp Interval List Struct Union
  FixedSizeBinary FixedSizeList Map Duration LargeBinary LargeUtf8 LargeList RunEndEncoded BinaryView Utf8View ListView
  LargeListView`.split(/\s+/);

/** Of the types that are passed over, those that do not have two buffers. */
const unreadBuffers: Record<string, number> = {
  Null: 0,
  RunEndEncoded: 0,
  Binary: 3,
  LargeBinary: 3,
  ListView: 3,
  LargeListView: 3,
};

const millisecondsPerDay = 86_400_000n;

interface ArrayType<T> {
  new (bytes: ArrayBuffer): ArrayLike<T>;
  BYTES_PER_ELEMENT: number;
}

function fixed<T extends number | bigint>(Stored: ArrayType<T>, convert?: (stored: T) => Value): FixedLayout {
  const decode = (bytes: ArrayBuffer) =>
    convert ? Array.from(new Stored(bytes), convert) : new Stored(bytes);
  return { layout: 'fixed', size: Stored.BYTES_PER_ELEMENT, decode };
}

const signed = [Int8Array, Int16Array, Int32Array, BigInt64Array];
const unsigned = [Uint8Array, Uint16Array, Uint32Array, BigUint64Array];

function integers(type: FlatTable | undefined): FixedLayout {
  if (!type) return fixed<number>(Int32Array);
  return fixed<number | bigint>((type.integer(1, 1) ? signed : unsigned)[Math.log2(type.integer(0, 4) / 8)]);
}

function fromHalves(bytes: ArrayBuffer): Run {
  const bits = new Uint16Array(bytes);
  const values = new Float32Array(bits.length);
  for (let k = 0; k < bits.length; k++) values[k] = fromHalf(bits[k]);
  return values;
}

function floats(precision: number): Type {
  const halves: FixedLayout = { layout: 'fixed', size: 2, decode: fromHalves };
  const layout = [halves, fixed<number>(Float32Array), fixed<number>(Float64Array)][precision];
  return { ...layout, kind: 'number', isSingle: layout.size < 8, buffers: 2 };
}

function decimals(type: FlatTable): FixedLayout {
  const scale = type.integer(1, 4);
  const size = type.integer(2, 4, 128) / 8;
  if (![4, 8, 16, 32].includes(size)) throw new RangeError('a decimal has an impossible size');
  const entry = (bytes: ArrayBuffer, k: number) =>
    fromDecimal(fromBigEndian(new Uint8Array(bytes, k * size, size).reverse()), scale);
  const decode = (bytes: ArrayBuffer) =>
    Array.from({ length: bytes.byteLength / size }, (_, k) => entry(bytes, k));
  return { layout: 'fixed', size, decode };
}

function dates(type: FlatTable): FixedLayout {
  const isInDays = type.integer(0, 2, 1) === 0;
  return isInDays
    ? fixed<number>(Int32Array, dateText)
    : fixed<bigint>(BigInt64Array, (count) => dateText(count / millisecondsPerDay));
}

function timestamps(type: FlatTable): FixedLayout {
  const digits = [0, 3, 6, 9][type.integer(0, 2)];
  if (digits === undefined) throw new RangeError('a unit is unknown');
  const isUtc = type.string(1) !== '';
  return fixed<bigint>(BigInt64Array, (count) => timeText(count, digits, isUtc));
}

function typeOf(name: string | undefined, type: FlatTable, [child]: Field[]): Type {
  const offsets = name?.startsWith('Large') ? fixed<bigint>(BigInt64Array) : fixed<number>(Int32Array);
  const list = {
    layout: 'list',
    kind: child?.kind === 'number' ? 'vector' : 'other',
    isSingle: child?.isSingle,
  } as const;
  switch (name) {
    case 'Int':
      return { ...integers(type), kind: 'number', buffers: 2 };
    case 'FloatingPoint':
      return floats(type.integer(0, 2));
    case 'Decimal':
      return { ...decimals(type), kind: 'number', buffers: 2 };
    case 'Duration':
      return { ...fixed<bigint>(BigInt64Array), kind: 'number', buffers: 2 };
    case 'Bool':
      return { layout: 'bits', kind: 'number', buffers: 2 };
    case 'Date':
      return { ...dates(type), kind: 'text', buffers: 2 };
    case 'Timestamp':
      return { ...timestamps(type), kind: 'text', buffers: 2 };
    case 'Utf8':
    case 'LargeUtf8':
      return { layout: 'strings', offsets, kind: 'text', buffers: 3 };
    case 'Utf8View':
    case 'BinaryView':
      return { layout: 'views', kind: name === 'Utf8View' ? 'text' : 'other', buffers: 2 };
    case 'List':
    case 'LargeList':
      return { ...list, offsets, buffers: 2 };
    case 'FixedSizeList': {
      const width = type.integer(0, 4);
      return { ...list, kind: width > 0 ? list.kind : 'other', width, buffers: 1 };
    }
    case 'Struct':
      return { layout: 'struct', kind: 'other', buffers: 1 };
    case 'Union':
      return { layout: 'unread', kind: 'other', buffers: type.integer(0, 2) === 0 ? 1 : 2 };
    case undefined:
      throw fault('a column has a type that is not known here');
    default:
      return { layout: 'unread', kind: 'other', buffers: unreadBuffers[name] ?? 2 };
  }
}

/** The columns of a schema that takes `bytes` in the file. */
export function fieldsOf(schema: FlatTable, bytes: number): Field[] {
  if (schema.integer(0, 2) !== 0)
    throw fault('the data are big-endian, and only little-endian ones are read');
  // Offsets may point at one table or string again and again, which would make a few bytes stand for any number.
  let allowed = 4 * bytes;
  const charged = (text: string) => {
    allowed -= 8 + text.length;
    if (allowed < 0) throw new RangeError('the schema repeats itself');
    return text;
  };

  function fieldOf(field: FlatTable, depth: number): Field {
    if (depth > deepestColumn) throw new RangeError('the schema is too deep');
    const name = charged(field.string(0));
    const children = field.tables(5).map((child) => fieldOf(child, depth + 1));
    const type = typeOf(typeNames[field.integer(2, 1)], field.table(3) as FlatTable, children);
    const entries: Field = { ...type, name, children };
    const encoding = field.table(4);
    if (!encoding) return entries;
    const kind = entries.kind === 'vector' ? 'other' : entries.kind;
    const indices = integers(encoding.table(1));
    const id = encoding.integer(0, 8);
    return {
      layout: 'dictionary',
      indices,
      id,
      entries,
      name,
      kind,
      isSingle: entries.isSingle,
      buffers: 2,
      children: [],
    };
  }

  const fields = schema.tables(1).map((field) => fieldOf(field, 0));
  markPandasIndex(
    fields,
    schema
      .tables(2)
      .find((pair) => charged(pair.string(0)) === 'pandas')
      ?.string(1),
  );
  return fields;
}

/** A column of the table. `path` has its index among the fields, and then among the members of each struct on the way. */
export type Leaf = Field & { path: number[] };

/** A struct gives a column for each member, with a name such as meta.id. */
export function leavesOf(fields: Field[], path: number[] = [], prefix = ''): Leaf[] {
  return fields.flatMap((field, k) => {
    const leaf = { ...field, name: prefix + field.name, path: [...path, k] };
    return field.layout === 'struct' ? leavesOf(field.children, leaf.path, `${leaf.name}.`) : leaf;
  });
}
