// The report on components: scores, spectrum, loadings and outliers.
import { type Matrix, offsetOf } from '../../core/matrix.js';
import { counted, grouped, percent, shortened, signed } from '../../core/text.js';
import { runAsync } from '../../kernels/runners.js';
import type { Task } from '../../kernels/task.js';
import type { Table } from '../input/table.js';
import { type Components, cumulative, heaviest } from '../output/components.js';
import type { Stage } from '../terminal/session.js';
import { colouringLabel, documentOf, pointsOf } from './document.js';
import { html, type Markup } from './markup.js';
import { type Outliers, outlierSections } from './outliers.js';
import { mostCircles, scatterPlot } from './scatter.js';
import { cumulativePlot, spectrumPlot } from './spectrum.js';

export interface Report {
  kind: string;
  input: Table;
  notes: string[];
  verdict: string;
  components: Components;
  /** Of rows at even steps. */
  scores: Matrix;
  outliers?: Outliers;
}

const componentsShown = 4;
const featuresShown = 10;

function loadingTables(components: Components): Markup[] {
  const { names, shares, loadings, features } = components;
  const tops = names.slice(0, componentsShown).map((_, c) => heaviest(components, c, featuresShown));
  const largest = Math.max(...tops.map(([j], c) => Math.abs(loadings.get(c, j))));
  const row = (name: string, weight: number) =>
    html`<tr><th title="${shortened(name, 200)}">${shortened(name, 60)}</th><td><i class="${weight < 0 ? 'down' : 'up'}" style="width:${(48 * Math.abs(weight)) / largest}%"></i></td><td>${signed(weight).replace('-', '−')}</td></tr>\n`;
  return tops.map(
    (top, c) =>
      html`<div><h3>${names[c]}<small>${percent(shares[c])}</small></h3><table>${top.map((j) => row(features[j], loadings.get(c, j)))}</table></div>`,
  );
}

function* page(report: Report, labels: string[] | undefined): Task<string> {
  const { kind, input, notes, verdict, components, scores, outliers } = report;
  const { names, shares, whole, features } = components;
  const points = yield* pointsOf(
    input,
    colouringLabel(input, labels),
    scores.rows,
    undefined,
    Math.ceil(input.rows / scores.rows),
  );
  const score = (c: number) => ({
    title: `${names[c]} (${percent(shares[c])})`,
    at: (i: number) => scores.data[offsetOf(scores, i, c)],
  });
  const up = scores.cols > 1 ? score(1) : { title: 'Row', at: (i: number) => i + 1 };
  const scatter = yield* scatterPlot(points, { description: 'Scores', across: score(0), up });
  const enough = cumulative(shares).findIndex((sum) => sum >= 0.9) + 1;
  const sections = html`<section id="scores" class="wide"><h2>Scores<small>${scores.rows > mostCircles ? `${scores.rows < input.rows ? 'a spread of' : 'all'} ${grouped(scores.rows)} rows, deeper where they crowd` : ''}</small></h2>
${scatter}${points.legend}</section>
<section id="spectrum"><h2>Spectrum</h2>${spectrumPlot(components)}</section>
<section id="cumulative"><h2>Cumulative ${whole}<small>${enough > 0 && `90% with ${counted(enough, 'component')}`}</small></h2>
${cumulativePlot(components)}</section>
<section id="loadings"><h2>Loadings<small>${features.length > featuresShown && `the largest ${featuresShown} of ${grouped(features.length)}`}</small></h2>
<div>${loadingTables(components)}</div></section>
${outliers && (yield* outlierSections(outliers, points))}`;
  return documentOf(kind, input, `${input.shape}. ${verdict}`, notes, sections);
}

export function reportPage(report: Report, labels: string[] | undefined, stage: Stage): Promise<string> {
  return runAsync(page(report, labels), stage('Drawing'));
}
