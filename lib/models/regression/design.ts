// The design matrix, which is never formed.
//
// The factor with the most levels sorts the rows into groups, and its columns are those that pick out each group.
// All other columns are Z: the intercept, the numbers, and the levels of other factors. Z is read a block at a time.
import { requireLength } from '../../core/arrays.js';
import { asColumn, type Matrix, offsetOf, view } from '../../core/matrix.js';
import { copyOf, zeros } from '../../kernels/dense.js';
import { held } from '../../kernels/inputs.js';
import { inSlices, progress, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { inProcess } from '../../sources/reductions.js';
import type { Factor } from './columns.js';

export const double = { dtype: 'float64' } as const;

/** A predictor as a model knows it. A factor has its levels, in order. */
export interface Term {
  name: string;
  levels?: string[];
}

/** They are multiplied by `scale` as they are read. */
interface Numbers {
  values: Float64Array;
  scale: number;
}

/** The cells of a term. */
export type Values = Numbers | Pick<Factor, 'codes'>;

/** Where each coefficient lies. */
export class Layout {
  readonly names: string[] = [];
  /** The term that makes the groups, or −1 if all rows are in one. */
  readonly grouping: number = -1;
  /** The index among the names of each group's coefficient, or −1 for the base, which has none. */
  readonly ofGroups: Int32Array = Int32Array.of(-1);
  /** The same for each column of Z. */
  readonly ofColumns: number[] = [];
  /** For each term, its first place among the names and in Z, and its first level that has a coefficient. */
  readonly starts: { name: number; column: number; level: number }[] = [];

  constructor(
    readonly terms: Term[],
    readonly intercept: boolean,
  ) {
    const sizes = terms.map(({ levels }) => levels?.length ?? 0);
    const most = sizes.reduce((a, b) => Math.max(a, b), 1);
    if (most > 1) this.grouping = sizes.indexOf(most);
    if (intercept) this.ofColumns.push(this.names.push('intercept') - 1);
    // Without an intercept, the first factor has a coefficient for every level.
    const whole = intercept ? -1 : sizes.findIndex((size) => size > 0);
    for (const [t, { name, levels }] of terms.entries()) {
      const first = t === whole ? 0 : 1;
      this.starts.push({ name: this.names.length, column: this.ofColumns.length, level: first });
      const places = (levels ? levels.slice(first).map((level) => `${name}[${level}]`) : [name]).map(
        (own) => this.names.push(own) - 1,
      );
      if (t === this.grouping) this.ofGroups = Int32Array.from([...Array(first).fill(-1), ...places]);
      else for (const place of places) this.ofColumns.push(place);
    }
  }

  get groups(): number {
    return this.ofGroups.length;
  }

  get width(): number {
    return this.ofColumns.length;
  }
}

/** Some rows of Z, and after its columns the target if there is one. */
export class Design {
  /** Each row's group. */
  readonly codes: Int32Array;
  readonly cols: number;

  constructor(
    readonly layout: Layout,
    readonly rows: number,
    private readonly columns: Values[],
    private readonly target?: Numbers,
    readonly weights?: Float64Array,
    readonly overRows = inProcess,
  ) {
    const grouping = columns[layout.grouping];
    this.codes = grouping && 'codes' in grouping ? grouping.codes : new Int32Array(rows);
    this.cols = layout.width + (target ? 1 : 0);
  }

  /** What each column of Z has been multiplied by. */
  get scales(): number[] {
    const scales = this.layout.ofColumns.map(() => 1);
    for (const [t, cells] of this.columns.entries())
      if ('values' in cells) scales[this.layout.starts[t].column] = cells.scale;
    return scales;
  }

  *targetColumn(): Task<Matrix> {
    const { values, scale } = this.target as Numbers;
    return yield* copyOf(yield* held(asColumn(values)), 'col', scale);
  }

  /** Calls visit(column, value) for the entries in row i of Z that may not be zero. */
  forEachEntry(i: number, visit: (j: number, value: number) => void): void {
    const { intercept, starts, grouping } = this.layout;
    if (intercept) visit(0, 1);
    for (let t = 0; t < starts.length; t++) {
      const cells = this.columns[t];
      const { column, level } = starts[t];
      if ('values' in cells) visit(column, cells.values[i] * cells.scale);
      else if (t !== grouping && cells.codes[i] >= level) visit(column + cells.codes[i] - level, 1);
    }
  }

  /** B ← the rows from `first` on. It goes down the columns, which is far faster than entry by entry. */
  private *load(first: number, B: Matrix): Task {
    const { intercept, starts, grouping, width } = this.layout;
    const data = B.data as Float64Array;
    const { rows, stride } = B;
    const put = (cells: Values, column: number, level: number) => {
      if ('values' in cells) {
        const { values, scale } = cells;
        requireLength(values, first + rows);
        for (let i = 0, at = column * stride; i < rows; i++) data[at + i] = values[first + i] * scale;
      } else
        for (let i = 0; i < rows; i++)
          if (cells.codes[first + i] >= level)
            data[(column + cells.codes[first + i] - level) * stride + i] = 1;
    };
    if (this.columns.some((cells, t) => 'codes' in cells && t !== grouping)) data.fill(0);
    if (intercept) data.fill(1, 0, rows);
    if (this.target) put(this.target, width, 0);
    const range = (start: number, end: number) => {
      for (let t = start; t < end; t++)
        if (t !== grouping) put(this.columns[t], starts[t].column, starts[t].level);
    };
    yield* inSlices(this.columns.length, range, rows / 4);
  }

  /** Runs body(block, its first row) on each block of rows, less the row of `centres` for each one's group. */
  *forEachBlock(centres: Matrix, phase: string, body: (B: Matrix, first: number) => Task): Task {
    const { rows, cols, codes } = this;
    const height = Math.min(
      rows,
      Math.max(tuning.designBlockRows, Math.ceil(tuning.cachedEntries / Math.max(1, cols))),
    );
    const { data } = zeros(double, height, cols);
    for (let first = 0; first < rows; first += height) {
      const B = view(data, Math.min(height, rows - first), cols, 'col');
      yield* this.load(first, B);
      const own = codes.subarray(first, first + B.rows);
      yield* eachColumn(B, (column, j) => {
        const centre = centres.data.subarray(offsetOf(centres, 0, j));
        for (let i = 0; i < own.length; i++) column[i] -= centre[own[i]];
      });
      yield* body(B, first);
      yield progress(phase, first + B.rows, rows);
    }
  }
}

/** Calls work(the entries of a column, its index) on each column of a column-major matrix. */
export function eachColumn(M: Matrix, work: (column: Float64Array, j: number) => void): Task {
  const range = (start: number, end: number) => {
    for (let j = start; j < end; j++)
      work(M.data.subarray(j * M.stride, j * M.stride + M.rows) as Float64Array, j);
  };
  return inSlices(M.cols, range, M.rows / 4);
}
