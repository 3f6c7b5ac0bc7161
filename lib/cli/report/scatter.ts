// Two numbers of every row: as circles if there are few, and else as one image of a fixed size.
import { inSlices, type Task } from '../../kernels/task.js';
import { type Axis, Plot } from './axes.js';
import type { Points } from './document.js';
import type { Groups } from './groups.js';
import { html, type Markup } from './markup.js';
import { png } from './png.js';

export const mostCircles = 4000;
/** Of opacity. With 13 groups they fill 209 of a palette's 256 places. */
const levels = 16;

type Coordinate = (row: number) => number;

interface Measure {
  title: string;
  at: Coordinate;
  /** Values that the axis must reach. */
  including?: number[];
}

function* axisOf({ title, at, including = [] }: Measure, rows: number): Task<Axis> {
  let from = Math.min(at(0), ...including);
  let to = Math.max(at(0), ...including);
  yield* inSlices(rows, (start, end) => {
    for (let i = start; i < end; i++) {
      from = Math.min(from, at(i));
      to = Math.max(to, at(i));
    }
  });
  const margin = Math.max(0.04 * (to - from), 1e-9 * Math.abs(to)) || 1;
  return { title, from: from - margin, to: to + margin };
}

function circles(x: Coordinate, y: Coordinate, { groups, members, tip }: Points): Markup {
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

interface Scatter {
  description: string;
  across: Measure;
  up: Measure;
  /** What is drawn over the points. */
  overlay?(plot: Plot): Markup | Markup[];
}

export function* scatterPlot(points: Points, { description, across, up, overlay }: Scatter): Task<Markup> {
  const rows = points.members.length;
  const plot = new Plot(680, 510, yield* axisOf(across, rows), yield* axisOf(up, rows));
  const x: Coordinate = (i) => plot.x(across.at(i));
  const y: Coordinate = (i) => plot.y(up.at(i));
  const marks = rows <= mostCircles ? circles(x, y, points) : yield* image(plot, x, y, points);
  return plot.draw(description, html`${marks}${overlay?.(plot)}`);
}
