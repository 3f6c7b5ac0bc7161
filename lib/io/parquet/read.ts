// Parquet: a footer that lists row groups, in which each column is a chunk of pages.
import { describe } from '../../core/errors.js';
import type { Task } from '../../kernels/task.js';
import type { Seekable } from '../bytes/origin.js';
import { loadHyparquet } from '../codecs/libraries.js';
import { within } from '../damage.js';
import { fault } from '../fault.js';
import type { PlacedFile, Reading } from '../matrix-file.js';
import { TableAssembler } from '../table/assembler.js';
import type { Cursor } from '../table/columns.js';
import { Scratch } from '../table/scratch.js';
import { RowCursor } from './cursor.js';
import { readFooter } from './footer.js';
import { PageReader } from './pages.js';

/** Holds one page of each column at a time, however long a row group is. */
export function* readParquet(file: Seekable, reading: Reading): Task<PlacedFile> {
  yield* loadHyparquet();
  const { rows, leaves, groups, chunkAt } = yield* readFooter(file, reading.limit);
  const table = new TableAssembler(leaves, reading, { rows, bytes: file.size });
  for (const [g, group] of groups.entries()) {
    const scratch = new Scratch(reading.limit, file.size);
    const open = (j: number): Cursor => {
      const leaf = leaves[j];
      const place = `row group ${g + 1}, column ${describe(leaf.name)}`;
      const chunk = chunkAt(group.chunks[leaf.chunk]);
      if (!chunk || chunk.type !== leaf.element.type) throw fault(`${place} is not in this file`);
      const input = file.part(chunk.start, chunk.length, place).open();
      const cursor = new RowCursor(new PageReader(input, leaf, chunk.codec, scratch), leaf);
      return (count) => within(`${place}, from byte ${chunk.start}`, cursor.read(count));
    };
    yield* table.add({ rows: group.rows, bytes: 0, open, scratch });
  }
  return yield* table.finish();
}
