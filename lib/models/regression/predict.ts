// What a regression expects for new rows, and how sure it is.
import { badOption, unknownLevel } from '../../core/errors.js';
import { product } from '../../kernels/dense.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { quantileOfF } from '../distributions.js';
import { cellsOf, markMissing, readCodes, readNumeric } from './columns.js';
import { errorsOf } from './covariance.js';
import { Design, Layout, type Values } from './design.js';
import { covarianceIn, hasErrors, type RegressionState } from './format.js';
import { acceptTable, type TableLike } from './table.js';

export interface Interval {
  fit: Float64Array;
  lower: Float64Array;
  upper: Float64Array;
}

/** New rows, and a mark for each that has a missing cell. */
interface NewRows {
  columns: Values[];
  missing: Uint8Array;
}

export class Predictor {
  readonly layout: Layout;
  /** For each factor, the index of each of its levels. */
  private readonly codes: (Map<string, number> | undefined)[];

  constructor(private readonly state: RegressionState) {
    this.layout = new Layout(state.terms, state.intercept);
    this.codes = state.terms.map(
      ({ levels }) => levels && new Map(levels.map((level, code) => [level, code])),
    );
  }

  *read(source: TableLike): Task<NewRows> {
    const table = yield* acceptTable(source, 'the rows', this.state.terms[0]?.name);
    const missing = new Uint8Array(table.rows);
    const columns: Values[] = [];
    for (const [t, { name, levels = [] }] of this.state.terms.entries()) {
      const cells = cellsOf(table, name, 'the model needs');
      const known = this.codes[t];
      if (!known) {
        const numeric = yield* readNumeric(name, cells, table.rows);
        yield* markMissing(numeric, missing);
        columns.push({ values: numeric.values, scale: this.state.scales[t] });
        continue;
      }
      const codes = yield* readCodes(name, cells, table.rows, (value, row) => {
        const code = known.get(String(value));
        if (code === undefined) throw unknownLevel(name, value, row, levels);
        return code;
      });
      yield* inSlices(table.rows, (start, end) => {
        for (let i = start; i < end; i++) {
          if (codes[i] >= 0) continue;
          missing[i] = 1;
          codes[i] = 0;
        }
      });
      columns.push({ codes });
    }
    return { columns, missing };
  }

  /** No kernel runs, so that a request never waits for one of another job. */
  *fitted({ columns, missing }: NewRows): Task<Float64Array> {
    const { coefficients, intercept } = this.state;
    const fit = new Float64Array(missing.length);
    const range = (start: number, end: number) => {
      for (let i = start; i < end; i++) fit[i] = missing[i] ? Number.NaN : intercept ? coefficients[0] : 0;
      for (const [t, cells] of columns.entries()) {
        const { name: first, level } = this.layout.starts[t];
        if ('values' in cells)
          for (let i = start; i < end; i++) fit[i] += coefficients[first] * cells.values[i];
        else
          for (let i = start; i < end; i++)
            if (cells.codes[i] >= level) fit[i] += coefficients[first + cells.codes[i] - level];
      }
    };
    yield* inSlices(fit.length, range, columns.length / 4);
    return fit;
  }

  /** `withNoise` adds the scatter of a new row of weight 1 to the doubt about its mean. */
  *interval(rows: NewRows, level: number, withNoise: boolean): Task<Interval> {
    const { state, layout } = this;
    if (!hasErrors(state))
      throw badOption(
        `interval needs standard errors, and a fit with ${state.ridge ? 'a ridge' : 'no more rows than coefficients'} has none`,
      );
    const fit = yield* this.fitted(rows);
    const lower = new Float64Array(fit.length);
    const upper = new Float64Array(fit.length);
    const covariance = covarianceIn(state, layout);
    const design = new Design(layout, fit.length, rows.columns);
    const reach = Math.sqrt(quantileOfF(level, 1, state.dof)) / state.scales[state.terms.length];
    yield* design.forEachBlock(covariance.centres, 'rows', function* (B, first) {
      const errors = yield* errorsOf(
        covariance,
        yield* product(B, covariance.inverse),
        design.codes.subarray(first, first + B.rows),
      );
      for (const [i, error] of errors.entries()) {
        const half = reach * Math.hypot(error, withNoise ? covariance.sigma : 0);
        lower[first + i] = fit[first + i] - half;
        upper[first + i] = fit[first + i] + half;
      }
    });
    return { fit, lower, upper };
  }
}
