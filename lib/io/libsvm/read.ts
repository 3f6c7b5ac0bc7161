// LIBSVM and SVMlight: on each line a label, and then index:value for the entries that are not zero.
import { type DType, newArray } from '../../core/arrays.js';
import { maxDimension } from '../../core/checks.js';
import { describe } from '../../core/errors.js';
import { view } from '../../core/matrix.js';
import type { Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Input } from '../bytes/input.js';
import { TextStore } from '../csv/text-store.js';
import { fault } from '../fault.js';
import { LastLine } from '../last-line.js';
import type { BlockSink, LabelColumn, PlacedFile, Reading } from '../matrix-file.js';
import { beyondFloat32 } from '../missing.js';
import { parseText, point, scanNumber, scanned } from '../text/numbers.js';
import { denseRows, SparseRows } from './rows.js';

const colon = 58;
const hash = 35;
const space = 32;
const zero = 48;
const lineFeed = 10;
const carriageReturn = 13;

/** A stream's state is some squares of the columns. It is worth having only if one is this much smaller than the rows held. */
const streamGain = 8;

class LibsvmReader {
  private readonly dtype: DType;
  private readonly store: TextStore;
  private held: SparseRows;
  private labels: string[] = [];
  /** Empty unless some row has a query's id. */
  private queries: string[] = [];
  private rows = 0;
  private line = 0;
  private lowest = 1;
  private highest = -1;
  /** Once blocks have gone to a sink, no index may widen the range. */
  private isStreaming = false;

  constructor(private readonly reading: Reading) {
    this.dtype = reading.dtype ?? 'float64';
    this.store = new TextStore(reading.limit);
    this.held = new SparseRows(this.dtype, reading.limit);
  }

  get isFull(): boolean {
    return this.rows === this.reading.maxRows;
  }

  private get cols(): number {
    return Math.max(0, this.highest + 1 - this.lowest);
  }

  private widen(index: number, field: number): void {
    if (index >= maxDimension) throw fault(`an index must be below ${maxDimension}`, this.line, field);
    if (this.isStreaming)
      throw fault(
        `index ${index} is outside those of the first rows, ${this.lowest} to ${this.highest}, and the file is too large to hold; add ${index}:0 to its first line`,
        this.line,
        field,
      );
    this.lowest = Math.min(this.lowest, index);
    this.highest = Math.max(this.highest, index);
  }

  /** Takes the pair from `start` up to `end`, and returns its index. Returns −1 for a field that starts with no index. */
  private takePair(bytes: Buffer, start: number, end: number, field: number, previous: number): number {
    let index = 0;
    let at = start;
    for (; bytes[at] >= zero && bytes[at] <= zero + 9; at++) index = 10 * index + bytes[at] - zero;
    if (at === start || bytes[at] !== colon) return -1;
    const value =
      scanNumber(bytes, at + 1, end, point) === end
        ? scanned[0]
        : parseText(bytes.toString('utf8', at + 1, end));
    if (value === undefined)
      throw fault(`${describe(bytes.toString('utf8', at + 1, end))} is not a number`, this.line, field);
    if (index <= previous)
      throw fault(`the indices of a row must rise, but ${index} follows ${previous}`, this.line, field);
    if (index < this.lowest || index > this.highest) this.widen(index, field);
    if (!Number.isFinite(this.held.push(index, value)) && Number.isFinite(value))
      throw fault(beyondFloat32(value), this.line, field);
    return index;
  }

  /** Takes the line from `start` up to `stop`. */
  private takeLine(bytes: Buffer, start: number, stop: number): void {
    let label = '';
    let query = '';
    let field = 0;
    let previous = -1;
    for (let at = start, end = start; ; at = end) {
      while (at < stop && bytes[at] <= space) at++;
      if (at === stop || bytes[at] === hash) break;
      for (end = at; end < stop && bytes[end] > space && bytes[end] !== hash; ) end++;
      const index = this.takePair(bytes, at, end, ++field, previous);
      const text = index < 0 ? bytes.toString('utf8', at, end) : '';
      if (index >= 0) previous = index;
      else if (field === 1 && !text.includes(':')) label = text;
      else if (previous < 0 && !query && /^qid:./.test(text)) query = text.slice(4);
      else throw fault(`expected index:value, and found ${describe(text)}`, this.line, field);
    }
    if (field === 0) return;
    this.held.endRow();
    this.rows++;
    this.labels.push(this.store.keep(label));
    while ((query || this.queries.length > 0) && this.queries.length < this.labels.length)
      this.queries.push(this.store.keep(this.queries.length + 1 === this.labels.length ? query : ''));
  }

  /** Takes whole lines. The last of them needs no end. */
  takeLines(bytes: Buffer): void {
    for (let start = 0; start < bytes.length && !this.isFull; ) {
      let stop = start;
      while (stop < bytes.length && bytes[stop] !== lineFeed && bytes[stop] !== carriageReturn) stop++;
      this.line++;
      this.takeLine(bytes, start, stop);
      start = stop + (bytes[stop] === carriageReturn && bytes[stop + 1] === lineFeed ? 2 : 1);
    }
  }

  /** Of the rows held, or of some of them. */
  private labelsOf(pick = (values: string[]) => values): LabelColumn[] {
    const label = { column: 0, name: 'label', values: pick(this.labels) };
    return this.queries.length > 0
      ? [label, { column: 1, name: 'qid', values: pick(this.queries) }]
      : [label];
  }

  /** Hands over the rows held, as dense blocks, from when they are too many. */
  *spill(sink: BlockSink, isLast: boolean): Task {
    const { rows, cols, held } = this;
    const bytes = held.bytes + this.store.burden;
    if (this.isStreaming && !isLast && held.rows * cols < tuning.blockEntries) return;
    this.isStreaming ||=
      cols > 0 && streamGain * 8 * cols * cols < bytes && sink.isTooLarge({ rows, cols, bytes });
    if (!this.isStreaming) return;
    const A = yield* held.toSparse(cols, this.lowest);
    const height = Math.ceil(tuning.blockEntries / cols);
    for (let start = 0; start < A.rows; start += height) {
      const end = Math.min(A.rows, start + height);
      yield* sink.take({
        matrix: denseRows(A, start, end),
        labels: this.labelsOf((values) => values.slice(start, end)),
      });
    }
    this.store.release();
    this.held = new SparseRows(this.dtype, this.reading.limit);
    this.labels = [];
    this.queries = [];
  }

  *finish(notes: string[]): Task<PlacedFile> {
    const { cols, lowest, highest, rows } = this;
    if (rows === 0) throw fault('the file has no rows');
    const assumed = lowest === 0 ? ['The indices count from 0, since one of them is 0.'] : [];
    if (this.isFull)
      assumed.push(
        `The columns are the indices ${lowest} to ${highest} that these rows have; later rows may have others.`,
      );
    const file = { labels: this.labelsOf(), firstIndex: lowest, notes: [...assumed, ...notes] };
    if (!this.isStreaming) return { matrix: yield* this.held.toSparse(cols, lowest), ...file };
    return { matrix: view(newArray(this.dtype, 0), 0, cols, 'row'), ...file, streamed: true };
  }
}

/** Where the last whole line of a piece ends. A carriage return at its very end may yet have a line feed after it. */
function afterLastLine(piece: Buffer): number {
  return 1 + Math.max(piece.lastIndexOf(lineFeed), piece.subarray(0, -1).lastIndexOf(carriageReturn));
}

/** Columns count from 1, unless some index is 0. The labels stay text. */
export function* readLibsvm(text: Input, reading: Reading): Task<PlacedFile> {
  const { limit, sink } = reading;
  const reader = new LibsvmReader(reading);
  const { input, notes } = new LastLine(text);
  let unfinished: Buffer[] = [];
  for (;;) {
    const piece = yield* input.take();
    limit.takeOverhead('pieces', 2 * (piece?.length ?? 0), 'this file');
    const end = piece ? afterLastLine(piece) : 0;
    if (piece && end === 0) {
      unfinished.push(piece);
      limit.require(2 * piece.length * unfinished.length, 'one line of this file');
      continue;
    }
    reader.takeLines(Buffer.concat(piece ? [...unfinished, piece.subarray(0, end)] : unfinished));
    if (sink) yield* reader.spill(sink, !piece || reader.isFull);
    if (!piece || reader.isFull) return yield* reader.finish(notes);
    unfinished = [piece.subarray(end)];
  }
}
