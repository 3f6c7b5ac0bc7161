// Parquet: a footer that lists row groups, in which each column is a chunk of pages.
import type { FileMetaData, RowGroup } from 'hyparquet';
import { describe } from '../../core/errors.js';
import { giveWay, type Task } from '../../kernels/task.js';
import type { Seekable } from '../bytes/origin.js';
import { hyparquet } from '../codecs/libraries.js';
import { decoding, within } from '../damage.js';
import { fault } from '../fault.js';
import type { PlacedFile, Reading } from '../matrix-file.js';
import { TableAssembler } from '../table/assembler.js';
import { type Cursor, markPandasIndex } from '../table/columns.js';
import { objectBytes, readIndex, Scratch } from '../table/scratch.js';
import { RowCursor } from './cursor.js';
import { PageReader } from './pages.js';
import { type Leaf, leavesOf } from './schema.js';
import { skipStruct, startOf } from './thrift.js';

interface Footer {
  leaves: Leaf[];
  groups: RowGroup[];
}

function interpret(metadata: FileMetaData): Footer {
  const leaves = leavesOf(hyparquet().parquetSchema(metadata));
  markPandasIndex(leaves, metadata.key_value_metadata?.find(({ key }) => key === 'pandas')?.value);
  const groups = metadata.row_groups;
  const rows = groups.reduce((sum, group) => sum + group.num_rows, 0n);
  if (rows !== metadata.num_rows || groups.some((group) => group.num_rows < 0))
    throw fault('the row groups do not add up to the rows of the file');
  if (leaves.some(({ name }) => typeof name !== 'string')) throw fault('a column has no name');
  return { leaves, groups };
}

function* readFooter(file: Seekable, { limit }: Reading): Task<Footer> {
  const { footer, place } = yield* file.footer('PAR1');
  // hyparquet wants the footer with the eight bytes that follow it.
  const length = footer.size + 8;
  const bytes = yield* readIndex(
    file.part(file.size - length, length, place).open(),
    length,
    0,
    limit,
    place,
  );
  const onHeap = objectBytes * decoding(place, () => skipStruct(startOf(bytes)));
  new Scratch(limit, file.size).holder()(length + onHeap, onHeap);
  const { parquetMetadata } = hyparquet();
  yield* giveWay();
  return decoding(place, () => interpret(parquetMetadata(bytes, { geoparquet: false })));
}

function cursorOf(file: Seekable, group: RowGroup, number: number, leaf: Leaf, scratch: Scratch): Cursor {
  const place = `row group ${number}, column ${describe(leaf.name)}`;
  const { meta_data: chunk, file_path: elsewhere } = group.columns[leaf.chunk] ?? {};
  if (!chunk || elsewhere || chunk.type !== leaf.element.type) throw fault(`${place} is not in this file`);
  const start = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
  const input = file.part(start, Number(chunk.total_compressed_size), place).open();
  const cursor = new RowCursor(new PageReader(input, leaf, chunk.codec, scratch), leaf);
  return (count) => within(`${place}, from byte ${start}`, cursor.read(count));
}

/** Holds one page of each column at a time, however long a row group is. */
export function* readParquet(file: Seekable, reading: Reading): Task<PlacedFile> {
  const { leaves, groups } = yield* readFooter(file, reading);
  const rows = groups.reduce((sum, group) => sum + Number(group.num_rows), 0);
  const table = new TableAssembler(leaves, reading, { rows, bytes: file.size });
  for (const [g, group] of groups.entries()) {
    const scratch = new Scratch(reading.limit, file.size);
    const open = (j: number) => cursorOf(file, group, g + 1, leaves[j], scratch);
    yield* table.add({ rows: Number(group.num_rows), bytes: 0, open, scratch });
  }
  return yield* table.finish();
}
