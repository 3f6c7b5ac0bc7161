// Makes a matrix and its labels of a table's batches: all at once, or a block at a time for a sink.
import { bytesPerEntry, checkEntries, type DType, type FloatArray, newArray } from '../../core/arrays.js';
import { describe } from '../../core/errors.js';
import { view } from '../../core/matrix.js';
import { giveWay, inSlices, progress, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { TextStore } from '../csv/text-store.js';
import { checkDimensions, fault, mention, optionFault, type Phrase, phrase, plural } from '../fault.js';
import type { DenseFile, LabelColumn, PlacedFile, Reading } from '../matrix-file.js';
import { markMissing } from '../missing.js';
import { type Choice, choose, entryName, keyOf } from './choice.js';
import type { Batch, Column, Cursor } from './columns.js';
import { copyCells } from './copy.js';
import { asVectors, vectorIn } from './text-vectors.js';

/** A cursor turns this many rows into strings in a few milliseconds. */
const mostRows = 2 ** 12;
/** With fewer values than this from each column, a wide table's time would go into the calls of its cursors. */
const fewestValues = 2 ** 7;
/** Opening this many takes about a millisecond. */
const cursorsInTurn = 2 ** 5;
/** Making a string costs about as much as copying this many numbers. */
const textCost = 16;

const what = 'this table';

/** What a file's index says before any row is read. */
export interface Totals {
  rows: number;
  bytes: number;
}

function* cursorsOf(batch: Batch, columns: number[]): Task<Cursor[]> {
  const cursors: Cursor[] = [];
  for (const j of columns) if (cursors.push(batch.open(j)) % cursorsInTurn === 0) yield* giveWay();
  return cursors;
}

export class TableAssembler {
  readonly choice: Choice;
  private readonly dtype: DType;
  private readonly store: TextStore;
  /** How many columns of the matrix each chosen column makes. Known from the first batch on. */
  private widths: number[] = [];
  private cols = 0;
  /** What every block has besides its rows. */
  private heading: Omit<DenseFile, 'matrix'> = {};
  /** Room for every row, if their number is known and they are to be held. */
  private whole?: FloatArray;
  private readonly blocks: FloatArray[] = [];
  private texts: string[][];
  private rows = 0;
  private fileBytes = 0;
  private isStreaming = false;
  private readonly columns: Column[];
  /** The column of text that is asked for as vectors, or −1. */
  private readonly parsed: number;

  constructor(
    columns: Column[],
    private readonly reading: Reading,
    private readonly totals?: Totals,
  ) {
    const isAsked = (name?: string) =>
      !!name && (name === reading.field || reading.columns?.includes(`${name}[0]`));
    this.parsed = columns.findIndex(({ kind, name }) => kind === 'text' && isAsked(name));
    this.columns = columns.map((column, j) =>
      j === this.parsed ? { name: column.name, kind: 'vector' } : column,
    );
    this.choice = choose(this.columns, reading);
    const isSingle = this.choice.numbers.every((j) => columns[j].isSingle);
    this.dtype = reading.dtype ?? (isSingle ? 'float32' : 'float64');
    this.store = new TextStore(reading.limit);
    this.texts = this.choice.labels.map(() => []);
  }

  /** How many more rows `maxRows` allows. */
  get wanted(): number {
    return (this.reading.maxRows ?? Infinity) - this.rows;
  }

  private bytesOf(rows: number): number {
    return rows * this.cols * bytesPerEntry(this.dtype);
  }

  /** The length of the first vector that is not missing. */
  private *widthOf(j: number, batch?: Batch): Task<number> {
    const { kind, width } = this.columns[j];
    if (kind !== 'vector') return 1;
    if (width || !batch) return width ?? 0;
    const cursor = batch.open(j);
    for (let done = 0; done < batch.rows; ) {
      const count = Math.min(done + 1, fewestValues, batch.rows - done);
      const found = (yield* cursor(count)).lengths?.find((length) => length > 0);
      if (found) return found;
      done += count;
    }
    throw fault(
      `column ${describe(keyOf(this.columns, j))} has no vector in the first ${plural(batch.rows, 'row')}`,
    );
  }

  /** Unless its entries were asked for by name, a lone vector has no names, and takes no places among the file's columns. */
  private describeColumns(): void {
    const { columns, widths } = this;
    const { numbers } = this.choice;
    const isLone = numbers.length === 1 && columns[numbers[0]].kind === 'vector';
    const entries = (this.reading.columns ?? []).map(String).filter((key) => entryName.test(key));
    if (isLone && entries.length === 0 && !this.reading.everyColumn) return;
    this.store.reserve(this.cols * 64);
    const places = numbers.flatMap((j, k) => Array<number>(widths[k]).fill(j));
    this.heading.placing = { places: Int32Array.from(places), width: columns.length };
    if (columns[0].name === undefined) return;
    this.heading.columnNames = numbers.flatMap((j, k) => {
      const { name = '', kind } = columns[j];
      if (kind !== 'vector') return name;
      const names = Array.from({ length: widths[k] }, (_, entry) => `${name}[${entry}]`);
      const asked = entries.filter((key) => key.startsWith(`${name}[`));
      if (asked.length === 0 || asked.join() === names.join()) return names;
      throw optionFault(
        phrase`the vectors in ${describe(name)} are read whole and have ${widths[k]} entries, but ${{ topic: 'absent', option: 'columns', words: [mention('columns'), ' asks for'] }} ${asked.length === widths[k] ? 'others, or another order' : asked.length}`,
      );
    });
  }

  private *settle(batch?: Batch): Task {
    for (const j of this.choice.numbers) {
      const probe = this.widthOf(j, batch);
      this.widths.push(yield* batch?.scratch?.briefly(probe) ?? probe);
    }
    this.cols = this.widths.reduce((sum, width) => sum + width, 0);
    checkDimensions(0, this.cols);
    if (this.totals && batch) {
      const rows = Math.min(this.totals.rows, this.wanted);
      this.isStreaming =
        this.reading.sink?.isTooLarge({ rows, cols: this.cols, bytes: this.bytesOf(rows) }) ?? false;
      if (!this.isStreaming) this.whole = this.allocate(rows, rows, 1);
    }
    this.describeColumns();
  }

  /** Room for `rows` rows, which makes `held` in all. Each is counted `copies` times. */
  private allocate(rows: number, held: number, copies: number): FloatArray {
    const { limit } = this.reading;
    checkDimensions(held, this.cols);
    checkEntries(held, this.cols);
    limit.requireProportion(this.bytesOf(held), this.totals?.bytes ?? this.fileBytes, what);
    limit.take(copies * this.bytesOf(rows), what);
    // Each entry passes through a piece of the file and a decoded run, which are dropped.
    limit.takeOverhead('pieces', 2 * this.bytesOf(rows), what);
    limit.takeOverhead('work', this.bytesOf(rows), what);
    return newArray(this.dtype, rows, this.cols);
  }

  private nextBlock(rows: number): FloatArray {
    if (this.whole) return this.whole.subarray(this.rows * this.cols, (this.rows + rows) * this.cols);
    // Blocks that are held will be copied into one matrix.
    const block = this.isStreaming ? this.allocate(rows, rows, 1) : this.allocate(rows, this.rows + rows, 2);
    this.blocks.push(block);
    return block;
  }

  private *readNumbers(cursors: Cursor[], rows: number, lines?: number[]): Task {
    const { columns, cols, reading } = this;
    const data = this.nextBlock(rows);
    const placeOf = (i: number) => `row ${this.rows + i + 1}${lines ? ` (line ${lines[i]})` : ''}`;
    let first = 0;
    for (const [k, j] of this.choice.numbers.entries()) {
      const key = keyOf(columns, j);
      const column = columns.length > 1 || key !== 0 ? `, column ${describe(key)}` : '';
      const faultAt = (i: number, words: Phrase) => fault([placeOf(i), column, ': ', words]);
      const width = this.widths[k];
      yield* copyCells(yield* cursors[k](rows), { data, cols, first, width, key, faultAt }, reading);
      first += width;
      yield* giveWay();
    }
    yield* markMissing(view(data, rows, cols, 'row'), reading, placeOf);
  }

  private *readLabels(cursors: Cursor[], rows: number): Task {
    for (const [k, cursor] of cursors.entries()) {
      for (const run of (yield* cursor(rows)).runs) {
        const keep = (start: number, end: number) => {
          for (let i = start; i < end; i++) this.texts[k].push(this.store.keep(`${run[i] ?? ''}`));
        };
        yield* inSlices(run.length, keep, textCost);
      }
      yield* giveWay();
    }
  }

  /** Vectors must not pass for labels, and leave an id or two to be the matrix. */
  private rejectTextVectors(): void {
    const { labels, everyColumn } = this.reading;
    if (!this.choice.takesAll || everyColumn) return;
    for (const [k, j] of this.choice.labels.entries()) {
      const { name } = this.columns[j];
      const length = vectorIn(this.texts[k].find(Boolean) ?? '')?.length ?? 0;
      if (!name || length <= this.cols || labels?.includes(name) || labels?.includes(j)) continue;
      throw fault(
        phrase`column ${describe(name)} holds vectors as text; pass ${mention('field', name)} to read them, or ${mention('labels', [...(labels ?? []), name])} to keep them as text`,
      );
    }
  }

  private fileOf(data: FloatArray, rows: number, texts: string[][]): DenseFile {
    const { columns, cols } = this;
    const file: DenseFile = { matrix: view(data, rows, cols, 'row'), ...this.heading };
    const labels = this.choice.labels.map((column, k): LabelColumn => {
      const { name } = columns[column];
      return name ? { column, name, values: texts[k] } : { column, values: texts[k] };
    });
    const naming =
      labels.find(({ column }) => columns[column].isIndex) ?? labels.find(({ column }) => column === 0);
    if (naming) file.rowNames = naming.values;
    if (labels.length > 0) file.labels = labels;
    return file;
  }

  /** Hands over the rows held, from when they are too many. */
  private *spill(): Task {
    const { rows, cols, store, texts } = this;
    const { sink } = this.reading;
    if (!sink || this.whole) return;
    this.isStreaming ||= sink.isTooLarge({ rows, cols, bytes: this.bytesOf(rows) + store.burden });
    if (!this.isStreaming) return;
    this.texts = texts.map(() => []);
    store.release();
    let start = 0;
    for (const block of this.blocks.splice(0)) {
      const end = start + block.length / cols;
      yield* sink.take(
        this.fileOf(
          block,
          end - start,
          texts.map((values) => values.slice(start, end)),
        ),
      );
      start = end;
    }
  }

  /** Takes the rows of a batch, or as many as are wanted. */
  *add(stored: Batch): Task {
    const open = (j: number) => (j === this.parsed ? asVectors(stored.open(j)) : stored.open(j));
    const batch = { ...stored, open };
    const rows = Math.min(batch.rows, this.wanted);
    this.fileBytes += batch.bytes;
    if (rows === 0) return;
    if (this.rows === 0) yield* this.settle(batch);
    const numbers = yield* cursorsOf(batch, this.choice.numbers);
    const labels = yield* cursorsOf(batch, this.choice.labels);
    const entries = Math.max(tuning.blockEntries, fewestValues * numbers.length);
    const height = Math.min(mostRows, Math.ceil(entries / this.cols));
    for (let done = 0; done < rows; done += height) {
      const count = Math.min(height, rows - done);
      yield* this.readNumbers(numbers, count, batch.lines?.slice(done, done + count));
      yield* this.readLabels(labels, count);
      if (this.rows === 0) this.rejectTextVectors();
      this.rows += count;
      const { totals } = this;
      if (totals) yield progress('read', Math.round((totals.bytes * this.rows) / totals.rows), totals.bytes);
      yield* this.spill();
    }
  }

  private *joinBlocks(rows: number): Task<FloatArray> {
    const data = newArray(this.dtype, rows, this.cols);
    for (let end = data.length, block = this.blocks.pop(); block; block = this.blocks.pop()) {
      end -= block.length;
      data.set(block, end);
      yield* giveWay();
    }
    return data;
  }

  /** `notes` are the reader's own. */
  *finish(notes: string[] = []): Task<PlacedFile> {
    if (this.rows === 0) yield* this.settle();
    const held = this.isStreaming ? 0 : this.rows;
    const file: PlacedFile = this.fileOf(this.whole ?? (yield* this.joinBlocks(held)), held, this.texts);
    if (this.isStreaming) file.streamed = true;
    return { ...file, notes: [...notes, ...this.choice.notes] };
  }
}
