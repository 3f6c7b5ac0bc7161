// The frame of a plot: scales, round ticks and a grid.
import { figure } from '../text.js';
import { html, type Markup } from './markup.js';

export interface Axis {
  title: string;
  from: number;
  to: number;
  /** Default: round numbers. */
  ticks?: number[];
  spell?: (value: number) => string;
}

/** Multiples of 1, 2 or 5 times a power of ten. */
export function roundTicks(from: number, to: number, most: number): number[] {
  const power = 10 ** Math.floor(Math.log10((to - from) / most));
  const step = power * ([1, 2, 5].find((factor) => (to - from) / (factor * power) <= most) ?? 10);
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step + 1e-9) - first + 1 }, (_, k) => (first + k) * step);
}

/** As few digits as tell the ticks apart, and three at least. */
function spellerFor(ticks: number[]): (value: number) => string {
  const spread = Math.max(...ticks.map(Math.abs)) / (ticks[1] - ticks[0]) || 1;
  return (value) => figure(value, Math.min(17, Math.max(3, Math.ceil(Math.log10(spread)) + 2)));
}

const [left, top, right, bottom] = [64, 10, 16, 44];

export class Plot {
  /** The area inside the axes, in pixels. */
  readonly box: { left: number; top: number; width: number; height: number };

  constructor(
    private readonly width: number,
    private readonly height: number,
    private readonly across: Axis,
    private readonly up: Axis,
  ) {
    this.box = { left, top, width: width - left - right, height: height - top - bottom };
  }

  x(value: number): number {
    return left + ((value - this.across.from) / (this.across.to - this.across.from)) * this.box.width;
  }

  y(value: number): number {
    return top + ((this.up.to - value) / (this.up.to - this.up.from)) * this.box.height;
  }

  draw(description: string, content: Markup | Markup[]): Markup {
    const { width, height, across, up, box } = this;
    const floor = top + box.height;
    const marks = (axis: Axis, room: number, mark: (value: number, text: string) => Markup) => {
      const ticks = axis.ticks ?? roundTicks(axis.from, axis.to, room);
      return ticks.map((value) => mark(value, (axis.spell ?? spellerFor(ticks))(value)));
    };
    const xs = marks(across, box.width / 64, (value, text) => {
      const x = this.x(value);
      return html`<path class="grid" d="M${x} ${top}V${floor}"/><text x="${x}" y="${floor + 17}">${text}</text>`;
    });
    const ys = marks(up, box.height / 36, (value, text) => {
      const y = this.y(value);
      return html`<path class="grid" d="M${left} ${y}h${box.width}"/><text x="${left - 7}" y="${y + 4}">${text}</text>`;
    });
    return html`<svg viewBox="0 0 ${width} ${height}" role="img" aria-label="${description}" text-anchor="middle">
${xs}<g text-anchor="end">${ys}</g><path class="axis" d="M${left} ${top}V${floor}h${box.width}"/>
<text class="title" x="${left + box.width / 2}" y="${height - 6}">${across.title}</text>
<text class="title" transform="translate(12 ${top + box.height / 2})rotate(-90)">${up.title}</text>
${content}</svg>`;
  }
}
