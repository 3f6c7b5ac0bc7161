// What every report has: one page with no script and nothing to fetch, and points that are coloured and named by labels.
import { basename } from 'node:path';
import { grouped, shortened } from '../../core/text.js';
import type { LabelColumn } from '../../io/matrix-file.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { labelName, type Table } from '../input/table.js';
import { type Groups, groupsOf, mostColours, oneGroup } from './groups.js';
import { html, type Markup } from './markup.js';
import { style } from './style.js';

export function documentOf(
  kind: string,
  input: Table,
  lead: string,
  notes: string[],
  sections: Markup,
): string {
  // The folders above the file are no business of whoever is sent the page.
  const title = `${kind} of ${basename(input.title)}`;
  const remarks = [...input.notes, ...notes];
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<style>${style}</style>
</head>
<body>
<h1>${title}</h1>
<p>${lead}.</p>
${remarks.length > 0 && html`<p>${remarks.join('. ')}.</p>`}
<main>
${sections}
</main>
</body>
</html>
`.source;
}

/** Whether a label sorts the rows into a few kinds, and does not name each. */
function isCategory({ values }: LabelColumn): boolean {
  const kinds = new Set<string>();
  for (const value of values)
    if (kinds.add(value).size > Math.min(mostColours, values.length / 2)) return false;
  return kinds.size > 1;
}

/** The first of `labels`, or without any the first text column that has few values. */
export function colouringLabel(input: Table, labels: string[] | undefined): LabelColumn | undefined {
  const label = labels ? input.labelFor(labels[0]) : input.labels.find(isCategory);
  if (labels && !label)
    throw new Error(`--label ${labels[0]} must be a name, or an index from 0, to colour the points`);
  return label;
}

/** The rows that a page draws. */
export interface Points extends Groups {
  /** Such as "Row 12 · Paris". */
  tip(point: number): string;
  legend?: Markup;
}

/** `rowOf` gives the place of a point among the labels, which hold every `step`th row of the file. */
export function* pointsOf(
  input: Table,
  label: LabelColumn | undefined,
  count: number,
  rowOf = (i: number) => i,
  step = 1,
): Task<Points> {
  const colours = label
    ? yield* groupsOf(Array.from({ length: count }, (_, i) => label.values[rowOf(i)]))
    : oneGroup(count);
  const tags = [...new Set([...input.labels.slice(0, 1), ...(label ? [label] : [])])];
  const items = colours.groups.map(
    ({ name, colour, count }) =>
      count > 0 &&
      html`<li><i style="background:${colour}"></i><bdi>${shortened(name) || '(empty)'}</bdi><small>${grouped(count)}</small></li>`,
  );
  return {
    ...colours,
    tip: (i) =>
      [
        `Row ${input.rowNumber(step * rowOf(i))}`,
        ...tags.map(({ values }) => shortened(values[rowOf(i)])),
      ].join(' · '),
    legend: label && html`<ul><li><b>${shortened(labelName(label))}</b></li>${items}</ul>`,
  };
}

/** The first row of cells is the heading, and the first cell of each row its name. */
export function tableOf([head, ...rows]: string[][]): Markup {
  const row = ([name, ...cells]: string[]) =>
    html`<tr><th title="${name}">${name}</th>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>\n`;
  return html`<table class="figures"><thead>${row(head)}</thead>${rows.map(row)}</table>`;
}

const mostListed = 12;

/** The few points with the largest sizes, from the largest down. */
export function* foremost(count: number, size: (point: number) => number): Task<number[]> {
  const top: number[] = [];
  yield* inSlices(count, (start, end) => {
    for (let i = start; i < end; i++) {
      if (top.length === mostListed && size(i) <= size(top[mostListed - 1])) continue;
      top.splice(top.findLastIndex((other) => size(other) >= size(i)) + 1, 0, i);
      top.length = Math.min(top.length, mostListed);
    }
  });
  return top;
}
