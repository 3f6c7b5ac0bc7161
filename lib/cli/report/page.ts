// The report: one page with no script and nothing to fetch.
import { basename } from 'node:path';
import type { Matrix } from '../../core/matrix.js';
import { counted, grouped, percent, shortened, signed } from '../../core/text.js';
import type { LabelColumn } from '../../io/matrix-file.js';
import { runAsync } from '../../kernels/runners.js';
import type { Task } from '../../kernels/task.js';
import { labelName, type Table } from '../input/table.js';
import { type Components, cumulative, heaviest } from '../output/components.js';
import type { Stage } from '../terminal/session.js';
import { type Groups, groupsOf, mostColours, oneGroup } from './groups.js';
import { html, type Markup } from './markup.js';
import { mostCircles, scatterPlot } from './scatter.js';
import { cumulativePlot, spectrumPlot } from './spectrum.js';
import { style } from './style.js';

export interface Report {
  kind: string;
  input: Table;
  notes: string[];
  verdict: string;
  components: Components;
  scores: Matrix;
}

const [componentsShown, featuresShown] = [4, 10];

/** Whether a label sorts the rows into a few kinds, and does not name each. */
function isCategory({ values }: LabelColumn): boolean {
  const kinds = new Set<string>();
  for (const value of values)
    if (kinds.add(value).size > Math.min(mostColours, values.length / 2)) return false;
  return kinds.size > 1;
}

function legend(label: LabelColumn, { groups }: Groups): Markup {
  const items = groups.map(
    ({ name, colour, count }) =>
      count > 0 &&
      html`<li><i style="background:${colour}"></i><bdi>${shortened(name) || '(empty)'}</bdi><small>${grouped(count)}</small></li>`,
  );
  return html`<ul><li><b>${shortened(labelName(label))}</b></li>${items}</ul>`;
}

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

function* page(
  { kind, input, notes, verdict, components, scores }: Report,
  label?: LabelColumn,
): Task<string> {
  const { names, shares, whole, features } = components;
  const groups = label ? yield* groupsOf(label.values) : oneGroup(scores.rows);
  const tags = [...new Set([...input.labels.slice(0, 1), ...(label ? [label] : [])])];
  const tip = (i: number) =>
    [`Row ${input.rowNumber(i)}`, ...tags.map(({ values }) => shortened(values[i]))].join(' · ');
  const titles = names.slice(0, 2).map((name, c) => `${name} (${percent(shares[c])})`);
  const scatter = yield* scatterPlot(scores, titles, groups, tip);
  const enough = cumulative(shares).findIndex((sum) => sum >= 0.9) + 1;
  // The folders above the file are no business of whoever is sent the page.
  const file = basename(input.title);
  const remarks = [...input.notes, ...notes];
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${kind} of ${file}</title>
<style>${style}</style>
</head>
<body>
<h1>${kind} of ${file}</h1>
<p>${input.shape}. ${verdict}.</p>
${remarks.length > 0 && html`<p>${remarks.join('. ')}.</p>`}
<main>
<section id="scores"><h2>Scores<small>${scores.rows > mostCircles ? `${scores.rows < input.rows ? 'a spread of' : 'all'} ${grouped(scores.rows)} rows, deeper where they crowd` : ''}</small></h2>
${scatter}${label && legend(label, groups)}</section>
<section id="spectrum"><h2>Spectrum</h2>${spectrumPlot(components)}</section>
<section id="cumulative"><h2>Cumulative ${whole}<small>${enough > 0 && `90% with ${counted(enough, 'component')}`}</small></h2>
${cumulativePlot(components)}</section>
<section id="loadings"><h2>Loadings<small>${features.length > featuresShown && `the largest ${featuresShown} of ${grouped(features.length)}`}</small></h2>
<div>${loadingTables(components)}</div></section>
</main>
</body>
</html>
`.source;
}

/** The first of `labels` colours the points, or without any the first text column that has few values. */
export function reportPage(report: Report, labels: string[] | undefined, stage: Stage): Promise<string> {
  const { input } = report;
  const label = labels ? input.labelFor(labels[0]) : input.labels.find(isCategory);
  if (labels && !label)
    throw new Error(`--label ${labels[0]} must be a name, or an index from 0, to colour the points`);
  return runAsync(page(report, label), stage('Drawing'));
}
