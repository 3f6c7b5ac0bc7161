// The scores of a file that was streamed, from a second pass over it.
import type { Matrix } from '../../core/matrix.js';
import type { LabelColumn } from '../../io/matrix-file.js';
import { zeros } from '../../kernels/dense.js';
import type { Task } from '../../kernels/task.js';
import { type PCA, scoresOf } from '../../models/pca/model.js';
import type { Sheets } from '../command.js';
import type { LargeFile } from '../input/streaming.js';
import type { Table } from '../input/table.js';

export function allScores(file: LargeFile, input: Table, model: PCA, columnNames: string[]): Sheets {
  return {
    rows: input.rows,
    produce: (emit) =>
      file.again(input, function* (X, labels) {
        yield* emit({ matrix: yield* scoresOf(model, X), columnNames, labels });
      }),
  };
}

/** A report draws no more rows than this of a streamed file, since it holds their labels. */
const mostDrawn = 1e6;

/** The scores and labels of rows at even steps. */
export function* someScores(file: LargeFile, input: Table, model: PCA): Task<[Matrix, LabelColumn[]]> {
  const step = Math.ceil(input.rows / mostDrawn);
  const scores = zeros(model.components, Math.ceil(input.rows / step), model.components.rows, 'row');
  const kept = input.labels.map((label): LabelColumn => ({ ...label, values: [] }));
  let above = 0;
  yield* file.again(input, function* (X, labels) {
    const Z = yield* scoresOf(model, X);
    for (let k = Math.ceil(above / step), i = k * step - above; i < X.rows; k++, i += step) {
      scores.data.set(Z.data.subarray(i * Z.cols, (i + 1) * Z.cols), k * Z.cols);
      for (const [c, { values }] of labels.entries()) kept[c].values.push(values[i]);
    }
    above += X.rows;
  });
  return [scores, kept];
}
