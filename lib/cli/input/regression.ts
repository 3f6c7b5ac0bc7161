// The fit behind `rankwise lstsq`, of a file that is held or one that is streamed.
import { type FloatArray, indexRange } from '../../core/arrays.js';
import { Matrix } from '../../core/matrix.js';
import { asColumn, columnsOf } from '../../core/views.js';
import { columnNormsOf } from '../../kernels/dense.js';
import { type Stored, withPrecision } from '../../kernels/inputs.js';
import { runAsync } from '../../kernels/runners.js';
import type { Task } from '../../kernels/task.js';
import { type LstsqOptions, type LstsqResult, lstsqTask } from '../../solve/lstsq/lstsq.js';
import { columnOf, pickColumns } from '../../sources/columns.js';
import { columnLengths, momentsOf } from '../../sources/standardised.js';
import { compressed, settled } from '../../stream/accumulator.js';
import { solveStream } from '../../stream/lstsq.js';
import { StreamState } from '../../stream/state.js';
import { UsageError } from '../terminal/failure.js';
import type { Stage } from '../terminal/session.js';
import { counted } from '../terminal/text.js';
import { readTable } from './read.js';
import type { ReadValues } from './read-flags.js';
import { LargeFile } from './streaming.js';
import type { Table } from './table.js';

/** Standard errors need a dense factor, which a sparse matrix gets only up to this short side. */
export const largestFactor = 5000;

interface Problem {
  file: LargeFile;
  notes: string[];
  /** The columns of the table that explain b, and b's name. */
  roles(table: Table): { predictors: number[]; target: string };
  /** b for the whole table, or for a block below `above` rows. */
  rightSide(table: Table, above: number): Task<FloatArray>;
  /** Once the rows have been counted. */
  check?(input: Table): void;
}

export function fromColumn(path: string, target: string, values: ReadValues): Problem {
  if (values.columns && values.exclude)
    throw new UsageError('with --target, give --columns or --exclude, not both');
  const columns = values.columns && [...values.columns.filter((column) => column !== target), target];
  const placeIn = (table: Table) => (columns ? table.matrix.cols - 1 : table.columnFor(target, '--target'));
  return {
    file: new LargeFile(
      path,
      { ...values, columns },
      {
        reword: ({ topic, option, column }) =>
          topic === 'absent' && option === 'columns' && column === target ? '--target asks for' : undefined,
      },
    ),
    notes: [],
    roles(table) {
      const at = placeIn(table);
      return {
        predictors: [...indexRange(table.matrix.cols)].filter((j) => j !== at),
        target: table.nameOf(at),
      };
    },
    rightSide: (table) => columnOf(table.matrix, placeIn(table)),
  };
}

/** The second file is held whole. */
export async function fromFile(
  path: string,
  sidePath: string,
  values: ReadValues,
  stage: Stage,
): Promise<Problem> {
  if (values.missing === 'drop')
    throw new UsageError('--missing drop would put two files out of step; use one file and --target');
  const file = new LargeFile(path, values);
  const caveat = `. Flags apply only to ${file.title}, so correct this file, or make it a column there and use --target`;
  const side = await readTable(sidePath, {}, stage, { caveat });
  const mismatch = (rows: string) => new Error(`${side.heading}, but ${file.title} needs ${rows} × 1 column`);
  let b: FloatArray | undefined;
  return {
    file,
    notes: side.notes.map((note) => `${side.title}: ${note}`),
    roles: ({ matrix }) => ({
      predictors: [...indexRange(matrix.cols)],
      target: side.columnNames?.[0] ?? side.title,
    }),
    *rightSide({ rows }, above) {
      if (side.rows < above + rows || side.matrix.cols !== 1)
        throw mismatch(`at least ${counted(above + rows, 'row')}`);
      b ??= yield* columnOf(side.matrix, 0);
      return b.subarray(above, above + rows);
    },
    check({ rows }) {
      if (side.rows !== rows || side.matrix.cols !== 1) throw mismatch(counted(rows, 'row'));
    },
  };
}

interface Fit {
  /** The predictors, or a few rows with the same dependencies between the columns. */
  A: Stored;
  factored: boolean;
  result: LstsqResult;
  /** ‖b − mean‖. Without an intercept it is measured from 0, as R and NIST have it for R². */
  total: number;
}

/** With standard errors wherever there can be any. */
function* withErrors(
  rows: number,
  cols: number,
  solve: (options: LstsqOptions) => Task<unknown>,
): Task<LstsqResult> {
  const plain = rows <= cols ? ((yield* solve({})) as LstsqResult) : undefined;
  return plain?.rank === rows ? plain : ((yield* solve({ standardErrors: true })) as LstsqResult);
}

function* fitHeld(matrix: Stored, predictors: number[], intercept: boolean, b: FloatArray): Task<Fit> {
  const [A, B] = [yield* pickColumns(matrix, predictors, intercept), asColumn(b)];
  const factored = A instanceof Matrix || Math.min(A.rows, A.cols) <= largestFactor;
  const result = factored
    ? yield* withErrors(A.rows, A.cols, (options) => lstsqTask(A, b, options))
    : ((yield* lstsqTask(A, b)) as LstsqResult);
  const [total] = intercept ? (yield* momentsOf(B, 'b')).norms : yield* columnLengths(B);
  return { A, factored, result, total };
}

function* fitStreamed(stream: StreamState, intercept: boolean): Task<Fit> {
  const [{ cols }, snapshot] = [stream.layout, stream.snapshot()];
  const result = yield* withErrors(stream.rows, cols, (options) => solveStream(stream, options));
  const [all, M] = [yield* settled(snapshot), yield* compressed(snapshot)];
  const totals = !intercept
    ? yield* columnNormsOf(M)
    : all instanceof Matrix
      ? (yield* momentsOf(all, 'b')).norms
      : yield* columnNormsOf(all.R);
  return {
    A: withPrecision(columnsOf(M, 0, cols), snapshot.dtype),
    factored: true,
    result,
    total: totals[cols],
  };
}

export async function regress(problem: Problem, intercept: boolean, stage: Stage) {
  const planFor = (table: Table) => {
    const { predictors, target } = problem.roles(table);
    if (predictors.length === 0 && !intercept)
      throw new Error(`${table.title}: there is no column of numbers but the target`);
    return { predictors, target };
  };
  let stream: StreamState | undefined;
  const input = await problem.file.read(stage, function* (block) {
    const { predictors } = planFor(block);
    stream ??= new StreamState('StreamingLstsq', predictors.length + Number(intercept));
    const b = yield* problem.rightSide(block, stream.rows);
    yield* stream.push(yield* pickColumns(block.matrix, predictors, intercept), b);
  });
  problem.check?.(input);
  const plan = planFor(input);
  const run = stage('Fitting');
  const fitting = stream
    ? fitStreamed(stream, intercept)
    : fitHeld(input.matrix, plan.predictors, intercept, await runAsync(problem.rightSide(input, 0)));
  return { input, notes: problem.notes, ...plan, ...(await runAsync(fitting, run)) };
}
