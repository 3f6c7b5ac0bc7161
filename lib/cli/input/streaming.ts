// Passes over a file that is too large to hold.
import { statSync } from 'node:fs';
import { indexRange } from '../../core/arrays.js';
import { Matrix } from '../../core/matrix.js';
import { fault } from '../../io/fault.js';
import type { BlockSink, DenseFile, Hooks, LabelColumn } from '../../io/matrix-file.js';
import { hostMemory } from '../../io/memory-limit.js';
import { ColumnMeans, dropMissing, everyRowMissing, fillMissing } from '../../io/missing.js';
import { readTask } from '../../io/read-matrix.js';
import { runAsync } from '../../kernels/runners.js';
import type { Task } from '../../kernels/task.js';
import type { Stage } from '../terminal/session.js';
import { integer } from '../usage/flags.js';
import { readTable, titleOf, whileReading } from './read.js';
import { type ReadValues, type Rewording, readerOptions } from './read-flags.js';
import { Table } from './table.js';

export const memoryFlag = {
  ...integer(0, 'Stream a FILE whose numbers take more than this. Default: a quarter of the memory'),
  value: 'MB',
};

/** A command holds up to three copies of its matrix. An array can hold 2³² entries. */
function defaultMemory(): number {
  return Math.min(hostMemory() / 4, 2 ** 33);
}

const mostListed = 1e6;

type Visit = (block: Table) => Task;

/** Tidies each block as the flags say, and keeps count. */
class Pass {
  private rowsAbove = 0;
  private filledCells = 0;
  private gaps = 0;
  private readonly droppedRows: number[] = [];
  private readonly labels = new Map<number, LabelColumn>();
  readonly totals = { rows: 0, dropped: 0 };

  constructor(
    private readonly file: LargeFile,
    private readonly visit: Visit,
  ) {}

  *take(block: DenseFile): Task {
    const { title, values, means } = this.file;
    const { rowsAbove, totals } = this;
    const tidy =
      values.missing === 'drop'
        ? yield* dropMissing(block)
        : means
          ? yield* means.fill(this.file.withTarget(block))
          : block;
    const table = new Table(title, { ...tidy, rowsAbove }, values);
    yield* table.requireFinite();
    for (const row of tidy.droppedRows ?? [])
      if (totals.dropped++ < mostListed) this.droppedRows.push(rowsAbove + row);
    for (const label of table.labels) this.labels.set(label.column, { ...label, values: [] });
    totals.rows += table.rows;
    this.rowsAbove += block.matrix.rows;
    this.filledCells += table.filledCells;
    this.gaps += table.gaps;
    if (table.rows > 0) yield* this.visit(table);
  }

  /** The whole file, with no rows but their count. */
  summary({ file }: Table): Table {
    const { totals, droppedRows, filledCells } = this;
    if (totals.rows === 0) throw everyRowMissing();
    const labels = [...this.labels.values()].sort((a, b) => a.column - b.column);
    const { title, values, reading } = this.file;
    const whole = new Table(
      title,
      { ...file, labels, totals, droppedRows, filledCells },
      values,
      reading.mean,
    );
    whole.gaps = this.gaps;
    return whole;
  }
}

/** A block's labels, with an empty column for each that `whole` has and it lacks. */
export function alignedLabels(whole: Table, labels: LabelColumn[], rows: number): LabelColumn[] {
  return whole.labels.map((label) => ({
    ...label,
    values: labels.find(({ column }) => column === label.column)?.values ?? Array(rows).fill(''),
  }));
}

export class LargeFile {
  readonly title: string;
  /** For `--missing mean`, from a model, or once a pass has found them. */
  means?: Pick<ColumnMeans, 'fill'>;
  /** The bytes that may be held. */
  readonly allowance: number;
  /** Where the first pass began to stream, so that the next makes the same blocks. */
  private firstRows = Number.POSITIVE_INFINITY;

  constructor(
    private readonly path: string,
    readonly values: ReadValues & { memory?: number },
    readonly reading: Rewording & Pick<Hooks, 'mean'> = {},
    /** The column that `--missing mean` must never fill in. */
    private readonly targetIn?: (table: Table) => number,
  ) {
    this.title = titleOf(path);
    this.allowance = values.memory === undefined ? defaultMemory() : 1e6 * values.memory;
    const { mean } = reading;
    if (mean && values.missing === 'mean') this.means = { fill: (block) => fillMissing(block, mean) };
  }

  /** A stream's state has several squares of the columns, so it saves nothing on a wide matrix. */
  private readonly isTooLarge: BlockSink['isTooLarge'] = ({ rows, cols, bytes }) => {
    const exceeds = rows > 5 * cols && bytes > this.allowance;
    if (exceeds) this.firstRows = rows;
    return exceeds;
  };

  /** The rows that have a value in the target, if there is one. */
  withTarget(file: DenseFile): DenseFile {
    const { matrix, labels } = file;
    const target = this.targetIn?.(new Table(this.title, file, this.values));
    const all = indexRange(matrix.rows);
    const lacks = (i: number) => target !== undefined && Number.isNaN(matrix.get(i, target));
    const droppedRows = all.filter(lacks);
    if (droppedRows.length === 0) return file;
    const rows = all.filter((i) => !lacks(i));
    const kept = labels?.map((label) => ({ ...label, values: label.values.filter((_, i) => !lacks(i)) }));
    return { ...file, matrix: matrix.select({ rows }), labels: kept, droppedRows };
  }

  /** For `--missing mean`, on a table that was read with its gaps. */
  private *filled({ file }: Table): Task<Table> {
    const rest = this.withTarget(file as DenseFile);
    if (rest.matrix.rows === 0) throw everyRowMissing();
    return new Table(this.title, yield* fillMissing(rest), this.values);
  }

  /** Call it on the first block, before the time is spent. */
  requireSecondPass(flag: string): void {
    if (this.path === '-' || !statSync(this.path).isFile())
      throw new Error(
        `this is too large to hold, and ${flag} needs to read it twice; save it to a file, or raise --memory`,
      );
  }

  /** The table if it fits. If not, `visit` gets its rows, and the table has only their count. */
  async read(stage: Stage, visit: Visit): Promise<Table> {
    const pass = new Pass(this, visit);
    let means: ColumnMeans | undefined;
    const average: BlockSink['take'] = (block) => {
      const { matrix } = this.withTarget(block);
      if (!means) this.requireSecondPass('--missing mean');
      means ??= new ColumnMeans(matrix.cols);
      return means.add(matrix);
    };
    const fills = this.values.missing === 'mean' && !this.means;
    const sink = { isTooLarge: this.isTooLarge, take: fills ? average : pass.take.bind(pass) };
    const table = await readTable(
      this.path,
      fills ? { ...this.values, missing: 'keep' } : this.values,
      stage,
      { ...this.reading, sink },
    );
    return whileReading(this.path, this.reading, async () => {
      if (!table.file.streamed)
        return fills && table.matrix instanceof Matrix ? runAsync(this.filled(table)) : table;
      this.means ??= means;
      const run = stage('Reading again, to fill in the means');
      if (means) await runAsync(this.repeat(pass), run);
      return pass.summary(table);
    });
  }

  private *repeat(pass: Pass): Task {
    const sink: BlockSink = { isTooLarge: ({ rows }) => rows >= this.firstRows, take: pass.take.bind(pass) };
    const { mean } = this.reading;
    const { streamed } = yield* readTask(this.path, readerOptions(this.values), true, { sink, mean });
    if (!streamed) throw changed();
  }

  /** Visits the rows of `whole` once more. Each block has all the columns of text. */
  *again(whole: Table, visit: (rows: Matrix, labels: LabelColumn[]) => Task): Task {
    const pass = new Pass(this, ({ matrix, labels }) => {
      if (matrix.cols !== whole.matrix.cols || pass.totals.rows > whole.rows) throw changed();
      return visit(matrix as Matrix, alignedLabels(whole, labels, matrix.rows));
    });
    yield* this.repeat(pass);
    if (pass.totals.rows !== whole.rows) throw changed();
  }
}

const changed = () => fault('the input changed between the two passes over it');
