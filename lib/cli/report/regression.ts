// The report on a regression: residuals, influence and coefficients.
import { counted, figure, shortened } from '../../core/text.js';
import { runAsync } from '../../kernels/runners.js';
import type { Task } from '../../kernels/task.js';
import { asRecord } from '../../models/model.js';
import { influenceOf } from '../../models/regression/influence.js';
import type { Fit } from '../../models/regression/regress.js';
import { cellsFor, shownPlaces, titleOf, verdictOf } from '../../models/regression/summary.js';
import type { Table } from '../input/table.js';
import type { Stage } from '../terminal/session.js';
import type { Plot } from './axes.js';
import { colouringLabel, documentOf, foremost, pointsOf, tableOf } from './document.js';
import { html, type Markup } from './markup.js';
import { scatterPlot } from './scatter.js';

/** A row at this Cook's distance moves the coefficients by about as much as they are in doubt. */
const largeDistance = 0.5;

/** The two curves on which that distance lies, as far as the plot shows them. */
function contours(plot: Plot, coefficients: number): Markup[] {
  const { across, up } = plot;
  const curve = (limit: number) => {
    const points = Array.from({ length: 60 }, (_, k) => limit * (1 - k / 60)).flatMap((residual) => {
      const leverage = 1 / (1 + residual ** 2 / (largeDistance * coefficients));
      return leverage >= across.from && leverage <= across.to
        ? html`${plot.x(leverage)},${plot.y(residual)} `
        : [];
    });
    return html`<polyline class="limit" points="${points}"/>`;
  };
  return [curve(up.to), curve(up.from)];
}

function* page(fit: Fit, input: Table, notes: string[], labels: string[] | undefined): Task<string> {
  const { model, frame, design } = fit;
  const state = model[asRecord]();
  const { fitted, residuals, leverages, standardised, distances } = yield* influenceOf(fit);
  const points = yield* pointsOf(
    input,
    colouringLabel(input, labels),
    frame.rows,
    (i) => frame.kept?.[i] ?? i,
  );
  const ofResiduals = yield* scatterPlot(points, {
    description: 'Residuals',
    across: { title: `Fitted ${shortened(state.target)}`, at: (i) => fitted[i] },
    up: { title: frame.weights ? 'Weighted residual' : 'Residual', at: (i) => residuals[i], including: [0] },
    overlay: (plot) => plot.level(0),
  });
  const ofInfluence = yield* scatterPlot(points, {
    description: 'Influence',
    across: { title: 'Leverage', at: (i) => leverages[i], including: [0] },
    up: { title: 'Standardised residual', at: (i) => standardised[i], including: [-1, 1] },
    overlay: (plot) => contours(plot, frame.rows - model.dof),
  });
  const heaviest = (yield* foremost(frame.rows, (i) => distances[i])).map((i) => [
    points.tip(i),
    figure(residuals[i], 4),
    figure(leverages[i], 2),
    figure(distances[i], 2),
  ]);
  const places = shownPlaces(state, design.layout.starts, model.names.length);
  const shown =
    places.length < model.names.length && `${places.length} of ${counted(model.names.length, 'coefficient')}`;
  const sections = html`<section id="residuals" class="half"><h2>Residuals<small>a curve or a funnel is a sign that the model misses something</small></h2>
${ofResiduals}${points.legend}</section>
<section id="influence" class="half"><h2>Influence<small>a row beyond a dashed curve has a Cook's distance over ${String(largeDistance)}</small></h2>
${ofInfluence}</section>
<section id="coefficients" class="half"><h2>Coefficients<small>${shown}</small></h2>${tableOf(cellsFor(model, places))}</section>
<section id="influential" class="half"><h2>The most influential rows</h2>${tableOf([['', 'Residual', 'Leverage', "Cook's distance"], ...heaviest])}</section>`;
  return documentOf(
    'Regression',
    input,
    [titleOf(state), ...verdictOf(state, model)].join('. '),
    notes,
    sections,
  );
}

export function regressionPage(
  fit: Fit,
  input: Table,
  notes: string[],
  labels: string[] | undefined,
  stage: Stage,
): Promise<string> {
  return runAsync(page(fit, input, notes, labels), stage('Drawing'));
}
