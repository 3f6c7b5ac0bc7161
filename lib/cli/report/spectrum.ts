// The share of each component, and the shares added up.

import { figure, percent } from '../../core/text.js';
import { type Components, cumulative } from '../output/components.js';
import { type Axis, Plot, roundTicks } from './axes.js';
import { html, type Markup } from './markup.js';

const [width, height] = [400, 232];
/** More would be too narrow to point at, so a line takes their place. */
const mostMarks = 64;

const asPercent = (share: number) => `${figure(100 * share, 3)}%`;

function countAxis(title: string, count: number): Axis {
  const ticks = roundTicks(1, Math.max(2, count), 8).filter((tick) => tick % 1 === 0 && tick <= count);
  return { title, from: 0.4, to: count + 0.6, ticks: ticks[0] === 1 ? ticks : [1, ...ticks], spell: String };
}

const lineThrough = (plot: Plot, values: number[]) =>
  html`<polyline class="line" points="${values.map((value, c) => html`${plot.x(c + 1)},${plot.y(value)} `)}"/>`;

export function spectrumPlot({ names, shares, sizes, measure, whole }: Components): Markup {
  const up = { title: `Share of ${whole}`, from: 0, to: 1.06 * shares[0] || 1, spell: asPercent };
  const plot = new Plot(width, height, countAxis('Component', shares.length), up);
  const thickness = Math.min(40, 0.78 * (plot.x(2) - plot.x(1)));
  const column = (share: number, c: number) => {
    const [x, y] = [plot.x(c + 1) - thickness / 2, plot.y(share)];
    const tip = `${names[c]}: ${percent(share)}, ${measure.toLowerCase()} ${figure(sizes[c], 5)}`;
    return html`<rect class="mark" x="${x}" y="${y}" width="${thickness}" height="${plot.y(0) - y}"><title>${tip}</title></rect>`;
  };
  return plot.draw('Spectrum', shares.length > mostMarks ? lineThrough(plot, shares) : shares.map(column));
}

export function cumulativePlot({ names, shares, whole }: Components): Markup {
  const up = {
    title: `Share of ${whole}`,
    from: 0,
    to: 1.03,
    ticks: [0, 0.25, 0.5, 0.75, 1],
    spell: asPercent,
  };
  const plot = new Plot(width, height, countAxis('Components kept', shares.length), up);
  const sums = cumulative(shares);
  const dot = (sum: number, c: number) =>
    html`<circle class="mark" cx="${plot.x(c + 1)}" cy="${plot.y(sum)}" r="${sums.length > 24 ? 2 : 3.5}"><title>Up to ${names[c]}: ${percent(sum)}</title></circle>`;
  return plot.draw(`Cumulative ${whole}`, [
    lineThrough(plot, sums),
    ...(sums.length > mostMarks ? [] : sums.map(dot)),
  ]);
}
