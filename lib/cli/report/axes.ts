// The frame of a plot: scales, round ticks and a grid.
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

/** Each tick with its text: as few digits as tell them apart, and exponents in place of long runs of zeros. */
function labelled({ from, to, spell, ticks: given }: Axis, most: number): [value: number, text: string][] {
  const ticks = given ?? roundTicks(from, to, most);
  const largest = Math.max(...ticks.map(Math.abs));
  const digits = Math.min(17, Math.ceil(Math.log10(largest / (ticks[1] - ticks[0]) || 1)) + 2);
  const short = (value: number) => {
    const rounded = Number(value.toPrecision(digits));
    return rounded && (largest >= 1e5 || largest < 1e-3)
      ? rounded.toExponential().replace('+', '')
      : String(rounded);
  };
  return ticks.map((value) => [value, (spell ?? short)(value)]);
}

const [top, right, bottom] = [10, 16, 44];
const digitWidth = 8;
const longest = (ticks: [number, string][]) => digitWidth * Math.max(...ticks.map(([, text]) => text.length));

export class Plot {
  /** The area inside the axes, in pixels. */
  readonly box: { left: number; top: number; width: number; height: number };
  private readonly upTicks: [number, string][];

  constructor(
    private readonly width: number,
    private readonly height: number,
    readonly across: Axis,
    readonly up: Axis,
  ) {
    this.upTicks = labelled(up, (height - top - bottom) / 36);
    const left = Math.max(64, 26 + longest(this.upTicks));
    this.box = { left, top, width: width - left - right, height: height - top - bottom };
  }

  x(value: number): number {
    return (
      this.box.left + ((value - this.across.from) / (this.across.to - this.across.from)) * this.box.width
    );
  }

  y(value: number): number {
    return top + ((this.up.to - value) / (this.up.to - this.up.from)) * this.box.height;
  }

  /** A dashed line across the plot, at this height. */
  level(value: number): Markup {
    return html`<path class="limit" d="M${this.box.left} ${this.y(value)}h${this.box.width}"/>`;
  }

  upright(value: number): Markup {
    return html`<path class="limit" d="M${this.x(value)} ${top}v${this.box.height}"/>`;
  }

  draw(description: string, content: Markup | Markup[]): Markup {
    const { width, height, across, up, box } = this;
    const [left, floor] = [box.left, top + box.height];
    const spacing = Math.max(64, 16 + longest(labelled(across, 8)));
    const xs = labelled(across, box.width / spacing).map(([value, text]) => {
      const x = this.x(value);
      return html`<path class="grid" d="M${x} ${top}V${floor}"/><text x="${x}" y="${floor + 17}">${text}</text>`;
    });
    const ys = this.upTicks.map(([value, text]) => {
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
