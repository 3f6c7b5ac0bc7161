// The scores of a file's rows, for `pca` and `transform`, also when the file is too large to hold.
import { getHeapStatistics } from 'node:v8';
import { Matrix } from '../../core/matrix.js';
import type { LabelColumn } from '../../io/matrix-file.js';
import { extensionOf } from '../../io/path.js';
import { zeros } from '../../kernels/dense.js';
import { runAsync } from '../../kernels/runners.js';
import type { Task } from '../../kernels/task.js';
import { type PCA, tasksOf } from '../../models/pca/model.js';
import type { Sheets } from '../command.js';
import { alignedLabels, type LargeFile } from '../input/streaming.js';
import { Table } from '../input/table.js';
import { Measurer } from '../report/outliers.js';
import type { Stage } from '../terminal/session.js';

/** Refuses the outputs that another pass over the file cannot make. */
export function requireSecondPass(file: LargeFile, { out, report }: { out?: string; report?: string }): void {
  if (out || report) file.requireSecondPass(out ? '--out' : '--report');
  if (extensionOf(out) === 'mtx')
    throw new Error(
      'this is too large to hold, so its scores can be written as .npy or CSV, but not as .mtx',
    );
}

/** Scores, with the labels of their rows. */
export interface Scored {
  matrix: Matrix;
  labels: LabelColumn[];
}

/** A string apart from its characters, with its slots in a block's list and in the whole one. */
const labelBytes = 64;

/** The scores of a streamed file, which often fit where the file does not. That saves a second pass. */
export class KeptScores {
  /** Once they no longer fit, this is false, and only the first block is kept. */
  areAll = true;
  private readonly blocks: Scored[] = [];
  private heapLeft = getHeapStatistics().total_available_size / 4;

  constructor(private bytesLeft: number) {}

  add(block: Scored): void {
    const texts = block.labels.flatMap(({ values }) => values);
    const onHeap = texts.reduce((sum, text) => sum + labelBytes + 2 * text.length, 0);
    this.heapLeft -= onHeap;
    this.bytesLeft -= onHeap + block.matrix.data.byteLength;
    this.areAll = Math.min(this.bytesLeft, this.heapLeft) >= 0;
    this.blocks.push(block);
    if (!this.areAll) this.blocks.length = 1;
  }

  /** With all the columns of text that `whole` has. */
  joined(whole: Table): Scored {
    const parts = this.blocks.map(({ matrix, labels }) => alignedLabels(whole, labels, matrix.rows));
    return {
      matrix: Matrix.concat(this.blocks.map(({ matrix }) => matrix)),
      labels: whole.labels.map((label, c) => ({ ...label, values: parts.flatMap((part) => part[c].values) })),
    };
  }
}

/** The scores of a file that was streamed, from a second pass over it. */
export function allScores(file: LargeFile, input: Table, model: PCA, columnNames: string[]): Sheets {
  return {
    rows: input.rows,
    produce: (emit) =>
      file.again(input, function* (X, labels) {
        yield* emit({ matrix: yield* tasksOf(model).scores(X), columnNames, labels });
      }),
  };
}

/** A report draws no more rows than this of a streamed file, since it holds their labels. */
const mostDrawn = 1e6;

/** The measures and labels of rows at even steps. */
function* someMeasures(
  file: LargeFile,
  input: Table,
  model: PCA,
  measurer: Measurer,
): Task<[Matrix, LabelColumn[]]> {
  const step = Math.ceil(input.rows / mostDrawn);
  const scores = zeros(model.components, Math.ceil(input.rows / step), measurer.cols, 'row');
  const kept = input.labels.map((label): LabelColumn => ({ ...label, values: [] }));
  let above = 0;
  yield* file.again(input, function* (X, labels) {
    const Z = yield* measurer.measure(X);
    for (let k = Math.ceil(above / step), i = k * step - above; i < X.rows; k++, i += step) {
      scores.data.set(Z.data.subarray(i * Z.cols, (i + 1) * Z.cols), k * Z.cols);
      for (const [c, { values }] of labels.entries()) kept[c].values.push(values[i]);
    }
    above += X.rows;
  });
  return [scores, kept];
}

/** What a report draws: the first scores of the rows and how unusual they are, with a table that has their labels. */
export async function drawnRows(file: LargeFile, input: Table, model: PCA, stage: Stage) {
  const measurer = new Measurer(model, input);
  if (!input.file.streamed)
    return { input, ...measurer.split(await runAsync(measurer.measure(input.matrix), stage('Projecting'))) };
  const [measures, labels] = await runAsync(someMeasures(file, input, model, measurer), stage('Projecting'));
  return {
    input: new Table(input.title, { ...input.file, labels }, file.values),
    ...measurer.split(measures),
  };
}
