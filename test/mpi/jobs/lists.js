// Opens lists of files, and reports each shard, a regression on it, or the error.
import { Matrix, readMatrix, regress } from 'rankwise';
import { ShardedMatrix, world } from 'rankwise/mpi';
import { input, report } from './report.js';

const outcomes = {};
for (const [name, { paths, options, model, onFirst, twin = '', isRead, reversedOnFirst }] of Object.entries(
  input,
))
  try {
    const A = await (isRead
      ? ShardedMatrix.from(paths[world.rank] ? readMatrix(paths[world.rank], options) : [])
      : ShardedMatrix[`open${twin}`](
          reversedOnFirst && world.rank === 0 ? paths.toReversed() : paths,
          options,
        ));
    const { rows, cols, dtype, firstRow, columnNames, labels, notes, local } = A;
    const fit = model && regress(A, { ...model, ...(world.rank === 0 && onFirst) }).toJSON();
    outcomes[name] = {
      rows,
      cols,
      dtype,
      firstRow,
      columnNames,
      labels,
      notes,
      fit,
      kind: local.constructor.name,
      own: Matrix.from(local).toArray(),
    };
  } catch (error) {
    outcomes[name] = { error: `${error.code}: ${error.message}` };
  }
report(world.rank, outcomes);
