// Parquet's footer: the schema, and where each column of each row group lies. It can run to megabytes, so it is walked
// in slices, and hyparquet decodes only the schema and the chunks that are read.
import type { CompressionCodec, ParquetType } from 'hyparquet';
import { giveWay, type Task } from '../../kernels/task.js';
import type { Seekable } from '../bytes/origin.js';
import { hyparquet } from '../codecs/libraries.js';
import { decoding, decodingTask } from '../damage.js';
import { fault } from '../fault.js';
import type { MemoryLimit } from '../memory-limit.js';
import { markPandasIndex } from '../table/columns.js';
import { objectBytes, readIndex, Scratch } from '../table/scratch.js';
import { type Leaf, leavesOf } from './schema.js';
import { fieldsAmong, type Position, readListHeader, readZigzag, skipStruct, startOf } from './thrift.js';

/** The numbers of the fields in parquet.thrift. */
const fields = { rowGroups: 4, chunks: 1, rows: 3 };
/** A list of no structs. */
const emptyList = Buffer.of(0x0c);
/** Walking this many chunks takes about a millisecond. */
const chunksInTurn = 2 ** 8;

export interface RowGroup {
  rows: number;
  /** Where in the footer each chunk is described. */
  chunks: number[];
}

/** The pages of one column in one row group. */
export interface Chunk {
  type: ParquetType;
  codec: CompressionCodec;
  start: number;
  length: number;
}

export interface Footer {
  rows: number;
  leaves: Leaf[];
  groups: RowGroup[];
  /** Undefined if the pages are not in this file. */
  chunkAt(offset: number | undefined): Chunk | undefined;
}

/** `admit` is told how many values are about to become objects. */
type Admit = (values: number) => void;

function* walkGroup(at: Position, admit: Admit): Task<RowGroup> {
  const group: RowGroup = { rows: -1, chunks: [] };
  for (const field of fieldsAmong(at, [fields.chunks, fields.rows])) {
    if (field === fields.rows) group.rows = readZigzag(at);
    for (let left = field === fields.chunks ? readListHeader(at).length : 0; left > 0; left--) {
      group.chunks.push(at.offset);
      admit(skipStruct(at));
      if (left % chunksInTurn === 1) yield* giveWay();
    }
  }
  if (group.rows < 0) throw new RangeError('a row group has no count of its rows');
  return group;
}

/** The row groups, and the footer without them. */
function* splitFooter(bytes: Buffer, admit: Admit): Task<{ groups: RowGroup[]; rest: Buffer }> {
  const at = startOf(bytes);
  const groups: RowGroup[] = [];
  for (const _ of fieldsAmong(at, [fields.rowGroups])) {
    const before = bytes.subarray(0, at.offset);
    for (let left = readListHeader(at).length; left > 0; left--) groups.push(yield* walkGroup(at, admit));
    return { groups, rest: Buffer.concat([before, emptyList, bytes.subarray(at.offset)]) };
  }
  throw new RangeError('the row groups are absent');
}

function schemaIn(rest: Buffer): { rows: number; leaves: Leaf[] } {
  // hyparquet wants the footer with its length and the magic after it.
  const whole = new Uint8Array(rest.length + 8);
  whole.set(rest);
  new DataView(whole.buffer).setUint32(rest.length, rest.length, true);
  whole.set(Buffer.from('PAR1'), rest.length + 4);
  const metadata = hyparquet.parquetMetadata(whole.buffer, { geoparquet: false });
  const leaves = leavesOf(hyparquet.parquetSchema(metadata));
  markPandasIndex(leaves, metadata.key_value_metadata?.find(({ key }) => key === 'pandas')?.value);
  if (leaves.some(({ name }) => typeof name !== 'string')) throw fault('a column has no name');
  return { rows: Number(metadata.num_rows), leaves };
}

function chunkIn(bytes: Buffer, offset: number): Chunk | undefined {
  const { field_1: otherFile, field_3: chunk } = hyparquet.deserializeTCompactProtocol({
    ...startOf(bytes),
    offset,
  });
  if (otherFile?.length || !chunk) return undefined;
  const {
    field_1: type,
    field_4: codec,
    field_7: length,
    field_9: dataStart,
    field_11: dictionaryStart,
  } = chunk;
  return {
    type: hyparquet.ParquetTypes[type],
    codec: hyparquet.CompressionCodecs[codec],
    start: Number(dictionaryStart || dataStart),
    length: Number(length),
  };
}

export function* readFooter(file: Seekable, limit: MemoryLimit): Task<Footer> {
  const { footer, place } = yield* file.footer('PAR1');
  // A chunk of one byte leaves an offset of eight.
  const bytes = yield* readIndex(footer.open(), footer.size, 8, limit, place);
  const claim = new Scratch(limit, file.size).holder();
  const admit: Admit = (values) => claim(bytes.length + objectBytes * values, objectBytes * values);
  const { groups, rest } = yield* decodingTask(place, splitFooter(bytes, admit));
  admit(decoding(place, () => skipStruct(startOf(rest))));
  yield* giveWay();
  const { rows, leaves } = decoding(place, () => schemaIn(rest));
  yield* giveWay();
  if (groups.reduce((sum, group) => sum + group.rows, 0) !== rows)
    throw fault(`${place} lists row groups that do not add up to the rows of the file`);
  const chunkAt: Footer['chunkAt'] = (offset) =>
    offset === undefined ? undefined : decoding(place, () => chunkIn(bytes, offset));
  return { rows, leaves, groups, chunkAt };
}
