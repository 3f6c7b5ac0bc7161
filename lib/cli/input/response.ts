// The response b of `rankwise lstsq`: a column of FILE, or a file of its own.
import { type FloatArray, indexRange } from '../../core/arrays.js';
import { counted } from '../../core/text.js';
import { runAsync } from '../../kernels/runners.js';
import type { Task } from '../../kernels/task.js';
import { describeStored, type LinearFit } from '../../models/regression/least-norm.js';
import { columnOf, pickColumns } from '../../sources/columns.js';
import { describeStream } from '../../stream/lstsq.js';
import { StreamState } from '../../stream/state.js';
import { UsageError } from '../terminal/failure.js';
import type { Stage } from '../terminal/session.js';
import { readTable } from './read.js';
import type { ReadValues } from './read-flags.js';
import { LargeFile } from './streaming.js';
import type { Table } from './table.js';

interface Response {
  file: LargeFile;
  notes: string[];
  /** The columns of the table that explain b, and b's name. */
  roles(table: Table): { predictors: number[]; target: string };
  /** b for the whole table, or for a block below `above` rows. */
  rightSide(table: Table, above: number): Task<FloatArray>;
  /** Once the rows have been counted. */
  check?(input: Table): void;
}

export function fromColumn(path: string, target: string, values: ReadValues): Response {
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
      placeIn,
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
): Promise<Response> {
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

/** Reads the file and fits the response to it. A file that is too large to hold is fitted as it is read. */
export async function fitResponse(response: Response, intercept: boolean, stage: Stage) {
  const rolesIn = (table: Table) => {
    const roles = response.roles(table);
    if (roles.predictors.length > 0 || intercept) return roles;
    throw new Error(`${table.title}: there is no column of numbers but the target`);
  };
  let stream: StreamState | undefined;
  const input = await response.file.read(stage, function* (block) {
    const { predictors } = rolesIn(block);
    stream ??= new StreamState('StreamingLstsq', predictors.length + Number(intercept));
    const b = yield* response.rightSide(block, stream.rows);
    yield* stream.push(yield* pickColumns(block.matrix, predictors, intercept), b);
  });
  response.check?.(input);
  const { predictors, target } = rolesIn(input);
  function* fit(): Task<LinearFit> {
    if (stream) return yield* describeStream(stream, intercept);
    const b = yield* response.rightSide(input, 0);
    return yield* describeStored(yield* pickColumns(input.matrix, predictors, intercept), b, intercept);
  }
  return { input, predictors, target, fit: await runAsync(fit(), stage('Fitting')) };
}
