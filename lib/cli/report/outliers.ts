// What a report on a PCA measures of each row, and its view of the unusual ones.
import { columnsOf, Matrix, offsetOf } from '../../core/matrix.js';
import { counted, figure, grouped, percent } from '../../core/text.js';
import { zeros } from '../../kernels/dense.js';
import type { Stored } from '../../kernels/inputs.js';
import { copy } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { asRecord } from '../../models/model.js';
import { modelOf, type PCA, tasksOf } from '../../models/pca/model.js';
import { type Limits, leading, limitsAt } from '../../models/pca/residual.js';
import { cumulative } from '../output/components.js';
import { foremost, type Points, tableOf } from './document.js';
import { html, type Markup } from './markup.js';
import { scatterPlot } from './scatter.js';

const level = 0.99;
/** Q takes a dense pass over the rows, which a large sparse matrix would make the longest step by far. */
const mostCells = 1e9;

export interface Outliers extends Limits {
  components: number;
  /** A row for each point, with its T² and its Q. */
  measures: Matrix;
}

export class Measurer {
  /** How many scores are drawn. */
  private readonly drawn: number;
  private readonly first: PCA;
  /** Q needs something left over, so of a model that has every component it keeps those with 90% of the variance. */
  private readonly judge: PCA | undefined;
  readonly cols: number;

  constructor(
    private readonly model: PCA,
    { rows, matrix }: { rows: number; matrix: Stored },
  ) {
    const { rows: count, cols } = model.components;
    const most = Math.min(cols, model.samples - 1) - 1;
    const enough = cumulative([...model.explainedVarianceRatio]).findIndex((sum) => sum >= 0.9) + 1;
    const kept = count > most ? Math.min(most, enough) : count;
    const isAffordable = matrix instanceof Matrix || rows * cols <= mostCells;
    this.drawn = Math.min(2, count);
    this.first = modelOf(leading(model[asRecord](), this.drawn));
    this.judge = kept > 0 && isAffordable ? modelOf(leading(model[asRecord](), kept)) : undefined;
    this.cols = this.drawn + (this.judge ? 2 : 0);
  }

  /** The first scores of each row, and then its T² and its Q. */
  *measure(given: Stored): Task<Matrix> {
    const { drawn, judge } = this;
    const X = yield* tasksOf(this.model).prepared(given);
    const all = zeros(this.model.components, X.rows, this.cols, 'row');
    yield copy(yield* tasksOf(this.first).scores(X), columnsOf(all, 0, drawn));
    if (!judge) return all;
    const { t2, q } = yield* tasksOf(judge).anomaly(X);
    for (const [c, values] of [t2, q].entries())
      yield copy(Matrix.wrap(values, X.rows, 1), columnsOf(all, drawn + c, drawn + c + 1));
    return all;
  }

  /** From what `measure` gave. */
  split(all: Matrix): { scores: Matrix; outliers?: Outliers } {
    const { drawn, judge } = this;
    const outliers = judge && {
      components: judge.components.rows,
      measures: columnsOf(all, drawn),
      ...limitsAt(level, judge[asRecord]()),
    };
    return { scores: columnsOf(all, 0, drawn), outliers };
  }
}

export function* outlierSections(
  { components, measures, t2Limit, qLimit }: Outliers,
  points: Points,
): Task<Markup> {
  const t2 = (i: number) => measures.data[offsetOf(measures, i, 0)];
  const q = (i: number) => measures.data[offsetOf(measures, i, 1)];
  const excess = (i: number) => Math.max(t2(i) / t2Limit, q(i) / qLimit || 0);
  const isBounded = Number.isFinite(t2Limit);
  const plot = yield* scatterPlot(points, {
    description: 'Outliers',
    across: {
      title: 'T²: how far out along the components',
      at: t2,
      including: isBounded ? [0, t2Limit] : [0],
    },
    up: { title: 'Q: how far from the components', at: q, including: [0, qLimit] },
    overlay: (frame) => [frame.level(qLimit), ...(isBounded ? [frame.upright(t2Limit)] : [])],
  });
  const beyond = points.members.filter((_, i) => excess(i) > 1).length;
  const rows = (yield* foremost(measures.rows, excess)).map((i) => [
    points.tip(i),
    figure(t2(i), 3),
    figure(q(i), 3),
  ]);
  const limits = ['Limit', isBounded ? figure(t2Limit, 3) : '-', figure(qLimit, 3)];
  return html`<section id="outliers" class="wide"><h2>Outliers<small>by ${counted(components, 'component')}; ${percent(1 - level)} of usual rows pass each dashed limit</small></h2>
${plot}</section>
<section id="unusual"><h2>The most unusual rows<small>${grouped(beyond)} of ${grouped(measures.rows)} are past a limit</small></h2>
${tableOf([['', 'T²', 'Q'], ...rows, limits])}</section>`;
}
