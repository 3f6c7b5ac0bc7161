// Rows out of pages. The levels say where a row starts, and which of its slots are null.
import { giveWay, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { fault } from '../fault.js';
import type { Cells, Run, Value } from '../table/columns.js';
import type { Page, PageReader } from './pages.js';
import type { Leaf } from './schema.js';

export class RowCursor {
  private page: Page = { slots: 0, bytes: 0, values: () => [] };
  /** The next slot of the page, and the next of its values. */
  private slot = 0;
  private value = 0;
  /** The rows that the current call has started. */
  private started = 0;

  constructor(
    private readonly pages: PageReader,
    private readonly leaf: Leaf,
  ) {}

  /** Counts the entries of each row, up to slot `most`. Returns where it stops, which is sooner if the rows are complete. */
  private measure(repetitions: Uint8Array, lengths: Int32Array, most: number): number {
    const { definitions } = this.page;
    const { entryLevel } = this.leaf;
    let { slot, started } = this;
    if (started === 0 && repetitions[slot] !== 0) throw fault('the column starts in the middle of a row');
    for (; slot < most; slot++) {
      if (repetitions[slot] === 0) {
        if (started === lengths.length) break;
        started++;
      }
      if (!definitions || definitions[slot] >= entryLevel) lengths[started - 1]++;
    }
    this.started = started;
    return slot;
  }

  /** The values and nulls of the slots up to `end`. */
  private take(end: number): Run {
    const { definitions, values } = this.page;
    const { entryLevel, valueLevel } = this.leaf;
    const levels = definitions?.subarray(this.slot, end);
    let count = end - this.slot;
    for (let k = 0; levels && k < levels.length; k++) if (levels[k] < valueLevel) count--;
    const present = values(this.value, this.value + count);
    this.value += count;
    this.slot = end;
    if (!levels || count === levels.length) return present;
    const run: Value[] = [];
    for (let k = 0, next = 0; k < levels.length; k++)
      if (levels[k] >= entryLevel) run.push(levels[k] === valueLevel ? present[next++] : null);
    return run;
  }

  /** The next `count` rows. A row of a list may go on in the next page. */
  *read(count: number): Task<Cells> {
    const lengths = this.leaf.kind === 'vector' ? new Int32Array(count) : undefined;
    const runs: Run[] = [];
    let held = 0;
    this.started = 0;
    while (lengths || this.started < count) {
      if (this.slot === this.page.slots) {
        if (runs.length > 0) held += this.page.bytes;
        const page = yield* this.pages.next(held);
        if (!page) break;
        this.page = page;
        this.slot = this.value = 0;
        continue;
      }
      const { slots, repetitions } = this.page;
      const most = Math.min(slots, this.slot + tuning.sliceLength);
      let end = Math.min(most, this.slot + count - this.started);
      if (lengths && repetitions) end = this.measure(repetitions, lengths, most);
      else this.started += end - this.slot;
      runs.push(this.take(end));
      if (end < most) break;
      yield* giveWay();
    }
    if (this.started < count) throw fault('the column has fewer rows than its row group');
    return { runs, lengths };
  }
}
