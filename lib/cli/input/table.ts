// A file as a command sees it: its columns by name, and words for what the reader left out or changed.
import type { FloatArray } from '../../core/arrays.js';
import { Matrix, offsetOf } from '../../core/matrix.js';
import { counted, grouped, listed, shortened } from '../../core/text.js';
import { fault, mention, phrase } from '../../io/fault.js';
import type { LabelColumn, PlacedFile } from '../../io/matrix-file.js';
import { rejectNonFinite, type Stored } from '../../kernels/inputs.js';
import { inSlices, type Task } from '../../kernels/task.js';
import type { ReadValues } from './read-flags.js';

export interface TableFile extends Omit<PlacedFile, 'droppedRows'> {
  droppedRows?: Int32Array | number[];
  /** For a block, the file's rows of data that come before it. */
  rowsAbove?: number;
  /** For a file that was streamed, which lists only the first of its dropped rows. */
  totals?: { rows: number; dropped: number };
}

export const labelName = ({ name, column }: LabelColumn): string => name || `column ${column}`;
const asIndex = (column: string) => (/^-?\d+$/.test(column) ? Number(column) : undefined);

/** a, a, a become a, a (2), a (3), skipping any name that the file has itself. */
function numberRepeats(names: string[]): string[] {
  const [taken, counts] = [new Set(names), new Map<string, number>()];
  return names.map((name) => {
    let count = (counts.get(name) ?? 0) + 1;
    while (count > 1 && taken.has(`${name} (${count})`)) count++;
    counts.set(name, count);
    return count > 1 ? `${name} (${count})` : name;
  });
}

export class Table {
  readonly matrix: Stored;
  readonly columnNames: string[] | undefined;
  readonly labels: LabelColumn[];
  /** Whether the command works on the columns of text too. */
  usesText = false;
  /** Whether the command's model fills the gaps. */
  isFilledByFit = false;
  /** The missing cells that were read as NaN. `requireFinite` counts them. */
  gaps = 0;
  private readonly distinct: string[] | undefined;

  constructor(
    readonly title: string,
    readonly file: TableFile,
    private readonly values: ReadValues,
    private readonly mean?: FloatArray,
  ) {
    this.matrix = file.matrix;
    this.columnNames = file.columnNames;
    this.labels = file.labels ?? [];
    this.distinct =
      this.columnNames && numberRepeats(this.columnNames.map((name, j) => name || this.indexName(j)));
  }

  get rows(): number {
    return this.file.totals?.rows ?? this.matrix.rows;
  }

  /** A column without a name goes by its index in the file, which flags accept. */
  private indexName(j: number): string {
    return `column ${this.file.placing?.places[j] ?? j}`;
  }

  nameOf(j: number): string {
    return this.distinct?.[j] ?? this.indexName(j);
  }

  /** Where a row of the matrix is among the file's rows of data, from 1. */
  rowNumber(i: number): number {
    const dropped = this.file.droppedRows ?? [];
    let [before, most] = [0, dropped.length];
    while (before < most) {
      const middle = (before + most) >>> 1;
      if (dropped[middle] - middle <= i) before = middle + 1;
      else most = middle;
    }
    return (this.file.rowsAbove ?? 0) + i + before + 1;
  }

  /** Such as "data row 2 has Infinity in b". */
  cell(i: number, j: number): string {
    return `data row ${this.rowNumber(i)} has ${this.matrix.get(i, j)} in ${shortened(this.nameOf(j))}`;
  }

  /** The drivers would call the matrix A or X, and its column by a number. */
  *requireFinite(): Task {
    const { matrix } = this;
    if (this.values.missing === 'keep' && matrix instanceof Matrix) return yield* this.rejectInfinite(matrix);
    try {
      yield* rejectNonFinite(matrix, 'A');
    } catch (error) {
      const { code, row, column } = error as { code?: string; row: number; column: number };
      if (code !== 'ERR_NOT_FINITE') throw error;
      const mendable = Number.isNaN(matrix.get(row, column)) && matrix instanceof Matrix;
      const advice = mendable
        ? phrase`; pass ${mention('missing', 'drop')} or ${mention('missing', 'mean')}`
        : '';
      throw fault(phrase`${this.cell(row, column)}, and every entry must be finite${advice}`);
    }
  }

  private *rejectInfinite(matrix: Matrix): Task {
    const refuse = (i: number, j: number, value: number) => {
      if (Number.isNaN(value)) this.gaps++;
      if (Math.abs(value) === Number.POSITIVE_INFINITY)
        throw fault(`${this.cell(i, j)}, and no entry may be infinite`);
    };
    const range = (start: number, end: number) => {
      for (let i = start; i < end; i++)
        for (let j = 0; j < matrix.cols; j++) refuse(i, j, matrix.data[offsetOf(matrix, i, j)]);
    };
    yield* inSlices(matrix.rows, range, matrix.cols);
  }

  get filledCells(): number {
    return this.isFilledByFit ? this.gaps : (this.file.filledCells ?? 0);
  }

  names(): string[] {
    return Array.from({ length: this.matrix.cols }, (_, j) => this.nameOf(j));
  }

  /** An index in the file, counted from its start. */
  private placeOf(column: string): number | undefined {
    const [index, width] = [asIndex(column), this.file.placing?.width ?? this.matrix.cols];
    return index === undefined || index >= 0 ? index : width + index;
  }

  labelFor(column: string): LabelColumn | undefined {
    const place = this.placeOf(column);
    return (
      this.labels.find(({ name }) => name === column) ?? this.labels.find((label) => label.column === place)
    );
  }

  /** Where in the matrix the column is that `flag` gave. */
  columnFor(column: string, flag: string): number {
    const [names = [], places] = [this.columnNames, this.file.placing?.places];
    const refusal = (cause: string) => new Error(`${this.title}: ${flag} "${column}" ${cause}`);
    if (names.indexOf(column) !== names.lastIndexOf(column))
      throw refusal('names two columns; give its index');
    if (names.includes(column)) return names.indexOf(column);
    const place = this.placeOf(column) ?? -1;
    const found = places ? places.indexOf(place) : place;
    if (found >= 0 && found < this.matrix.cols) return found;
    if (this.labelFor(column)) throw refusal('is a column of text, not of numbers');
    const known = [...this.names(), ...(this.usesText ? this.labels.map(labelName) : [])].map((name) =>
      shortened(name),
    );
    throw refusal(`is not among the columns: ${listed(known)}`);
  }

  get heading(): string {
    return `${this.title}: ${this.shape}`;
  }

  get shape(): string {
    const A = this.matrix;
    const kind = A instanceof Matrix ? '' : `, sparse with ${grouped(A.nnz)} entries`;
    const precision = A.dtype === 'float32' ? ', float32' : '';
    return `${counted(this.rows, 'row')} × ${counted(A.cols + (this.usesText ? this.labels.length : 0), 'column')}${kind}${precision}`;
  }

  private get filling(): string {
    if (this.isFilledByFit) return 'values fitted to the rest of the row';
    if (!this.mean) return "the column's mean";
    return this.mean.some(Boolean) ? "the model's mean" : '0, since the model subtracts no mean';
  }

  get notes(): string[] {
    const { preamble = [], droppedRows = [] } = this.file;
    const { filledCells } = this;
    const { exclude = [], 'skip-lines': skipped = 0 } = this.values;
    const names = (list: string[]) => listed(list.map((name) => shortened(name)));
    const dropped = this.file.totals?.dropped ?? droppedRows.length;
    const first = Array.from(droppedRows.slice(0, 8), (row) => String(row + 1));
    const quoted = preamble.length > 0 ? `, from "${shortened(preamble[0], 60)}"` : '';
    const lines = Math.max(preamble.length, skipped);
    const renamed = this.distinct?.filter((name, j) => name !== (this.columnNames?.[j] || name)) ?? [];
    return [
      lines > 0 && `Skipped ${counted(lines, 'line')} at the top${quoted}`,
      ...(this.file.notes ?? []).map((note) => note.replace(/\.$/, '')),
      this.labels.length > 0 && !this.usesText && `Set aside as text: ${names(this.labels.map(labelName))}`,
      exclude.length > 0 && `Excluded: ${names(exclude)}`,
      renamed.length > 0 && `Numbered the names that repeat: ${names(renamed)}`,
      first.length > 0 &&
        `Dropped ${counted(dropped, 'row')} with missing cells: data row ${listed(first, dropped)}`,
      filledCells > 0 && `Filled ${counted(filledCells, 'missing cell')} with ${this.filling}`,
      !!this.file.streamed && 'Streamed in blocks, as it takes more than --memory allows',
    ].filter((note) => note !== false);
  }

  json(): object {
    const [{ rows }, { cols, dtype }] = [this, this.matrix];
    const { preamble = [], droppedRows = [], notes = [] } = this.file;
    const labels = this.labels.map(({ column, name }) => ({ column, name }));
    const streamed = this.file.totals && { streamed: true, droppedCount: this.file.totals.dropped };
    return {
      rows,
      cols,
      dtype,
      labels,
      preamble,
      droppedRows: Array.from(droppedRows),
      filledCells: this.filledCells,
      notes,
      ...streamed,
    };
  }
}
