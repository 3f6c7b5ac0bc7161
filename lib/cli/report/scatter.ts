// The first two scores of every row: as circles if there are few, and else as one image of a fixed size.
import { type Matrix, offsetOf } from '../../core/matrix.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { type Axis, Plot } from './axes.js';
import type { Groups } from './groups.js';
import { html, type Markup } from './markup.js';
import { png } from './png.js';

export const mostCircles = 4000;
/** Of opacity. With 13 groups they fill 209 of a palette's 256 places. */
const levels = 16;

type Coordinate = (row: number) => number;

function* axisOf(title: string, rows: number, at: Coordinate): Task<Axis> {
  let [from, to] = [at(0), at(0)];
  yield* inSlices(rows, (start, end) => {
    for (let i = start; i < end; i++) {
      from = Math.min(from, at(i));
      to = Math.max(to, at(i));
    }
  });
  const margin = Math.max(0.04 * (to - from), 1e-9 * Math.abs(to)) || 1;
  return { title, from: from - margin, to: to + margin };
}

function circles(
  x: Coordinate,
  y: Coordinate,
  { groups, members }: Groups,
  tip: (row: number) => string,
): Markup {
  const radius = members.length <= 300 ? 4.5 : members.length <= 1500 ? 3.2 : 2.5;
  const circle = (g: number, i: number) =>
    html`<circle cx="${x(i)}" cy="${y(i)}" r="${radius}" fill="${groups[g].colour}"><title>${tip(i)}</title></circle>`;
  return html`<g class="points">${Array.from(members, circle)}</g>`;
}

/**
 * A pixel's opacity grows with its count. Its colour is that of one of its rows, drawn with the same total
 * weight for each group, so that a large group does not bury a small one.
 */
function* image({ box }: Plot, x: Coordinate, y: Coordinate, { groups, members }: Groups): Task<Markup> {
  const { left, top, width, height } = box;
  const [counts, owners] = [new Uint32Array(width * height), new Uint8Array(width * height)];
  const weights = new Float64Array(width * height);
  const side = members.length < 30_000 ? 3 : 2;
  let random = 1;
  yield* inSlices(members.length, (start, end) => {
    for (let i = start; i < end; i++) {
      const corner = Math.round(y(i) - top - side / 2) * width + Math.round(x(i) - left - side / 2);
      const weight = 1 / groups[members[i]].count;
      for (let k = 0; k < side * side; k++) {
        const at = corner + Math.floor(k / side) * width + (k % side);
        random = (Math.imul(random, 1664525) + 1013904223) >>> 0;
        counts[at]++;
        weights[at] += weight;
        if (random * weights[at] < 2 ** 32 * weight) owners[at] = members[i];
      }
    }
  });
  // One crowded pixel must not make all the others pale.
  const used = counts.filter((count) => count > 0).sort();
  const crowded = Math.max(4, used[Math.floor(0.98 * used.length)]);
  const levelOf = (count: number) =>
    Math.round((levels - 1) * Math.sqrt(Math.min(1, (count - 1) / (crowded - 1))));
  const pixels = owners.map((g, at) => counts[at] && 1 + g * levels + levelOf(counts[at]));
  const palette = groups.flatMap(({ colour }) =>
    Array.from({ length: levels }, (_, level) => [
      ...Buffer.from(colour.slice(1), 'hex'),
      Math.round(110 + (145 * level) / (levels - 1)),
    ]),
  );
  const data = png(width, pixels, [[0, 0, 0, 0], ...palette]).toString('base64');
  return html`<image x="${left}" y="${top}" width="${width}" height="${height}" href="data:image/png;base64,${data}"/>`;
}

/** With one component, the row's number takes the place of the second. */
export function* scatterPlot(
  scores: Matrix,
  titles: string[],
  groups: Groups,
  tip: (row: number) => string,
): Task<Markup> {
  const { rows, cols, data } = scores;
  const first: Coordinate = (i) => data[offsetOf(scores, i, 0)];
  const second: Coordinate = (i) => (cols > 1 ? data[offsetOf(scores, i, 1)] : i + 1);
  const plot = new Plot(
    680,
    510,
    yield* axisOf(titles[0], rows, first),
    yield* axisOf(titles[1] ?? 'Row', rows, second),
  );
  const [x, y]: Coordinate[] = [(i) => plot.x(first(i)), (i) => plot.y(second(i))];
  return plot.draw(
    'Scores',
    rows <= mostCircles ? circles(x, y, groups, tip) : yield* image(plot, x, y, groups),
  );
}
