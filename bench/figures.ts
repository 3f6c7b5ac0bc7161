// The pictures of the manual. Each guide's is drawn from that guide's own program, and the chart of speed from the tables.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { type Axis, Plot } from '#lib/cli/report/axes.js';
import { html, type Markup } from '#lib/cli/report/markup.js';
import { examplesIn } from './examples.js';

type Point = [x: number, y: number];

const colours = ['#2f6fd0', '#ee7d22', '#2a9d62'];

function svgFile(title: string, width: number, height: number, content: Markup): string {
  return html`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">
<title>${title}</title>
<style>text { font: 12px system-ui, sans-serif; fill: #5d6778 } .title { fill: #1c2330 } .grid { stroke: #e6e9ef }
.axis { fill: none; stroke: #aab1bd } .limit { stroke: #1c2330; stroke-dasharray: 5 4 }</style>
<rect width="100%" height="100%" fill="#fff"/>${content}</svg>\n`.source;
}

/** The value of an expression, at the end of a guide's program. */
function valueIn<Value>(guide: string, expression: string): Value {
  const [{ code }] = examplesIn(`docs/guides/${guide}.md`);
  const input = `${code}\nconsole.log(JSON.stringify(${expression}));`;
  const printed = execFileSync(process.execPath, ['--input-type=module'], { input, encoding: 'utf8' });
  return JSON.parse(printed.trimEnd().split('\n').at(-1) as string);
}

function axisOver(title: string, values: number[]): Axis {
  const from = Math.min(...values);
  const to = Math.max(...values);
  return { title, from: from - (to - from) / 20, to: to + (to - from) / 20 };
}

interface Series {
  name?: string;
  dots?: Point[];
  line?: Point[];
}

function chart(across: string, up: string, series: Series[], limit?: number): string {
  const points = series.flatMap(({ dots = [], line = [] }) => [...dots, ...line]);
  const xs = points.map(([x]) => x);
  const ys = points.map(([, y]) => y);
  const plot = new Plot(560, 300, axisOver(across, xs), axisOver(up, ys));
  const marks = series.map(({ dots = [], line }, k) => {
    const circles = dots.map(([x, y]) => html`<circle cx="${plot.x(x)}" cy="${plot.y(y)}" r="2.5"/>`);
    const corners = line?.map(([x, y]) => html`${plot.x(x)},${plot.y(y)} `);
    return html`<g fill="${colours[k]}" fill-opacity=".75">${circles}</g>
${corners && html`<polyline points="${corners}" fill="none" stroke="${colours[k]}" stroke-width="2"/>`}`;
  });
  if (limit !== undefined) marks.push(plot.level(limit));
  const legend = series.map(
    ({ name }, k) =>
      name &&
      html`<circle cx="572" cy="${20 + 20 * k}" r="5" fill="${colours[k]}"/><text x="582" y="${24 + 20 * k}">${name}</text>`,
  );
  const title = `${up} against ${across}`;
  const drawn = html`<svg width="560" height="300"><title>${title}</title>${plot.draw(title, marks)}</svg>`;
  return svgFile(title, 660, 300, html`${drawn}${legend}`);
}

/** The jobs on the chart of speed: how each one's row starts in the tables, and its words for a newcomer. */
const charted = {
  'regress, ': 'Regression with a category, a million rows',
  'eigh, 10 smallest, solid mesh': '10 eigenvectors of a 3D mesh, 100000 nodes',
  'eigh, 10 smallest, flat mesh': '10 eigenvectors of a flat mesh, 100000 nodes',
  'lstsq, 100000': 'Least squares, 100000 × 500',
  'svd, rank 100 of sparse': 'SVD of rank 100, sparse 100000 × 30000',
  'svd, rank 20': 'SVD of rank 20, 21001 × 1900',
  'pca, 10 components': 'PCA of 100000 × 768, to 10 components',
  'pca, 256 components': 'PCA of 100000 × 768, to 256 components',
  'svd, 2000²': 'Whole SVD, 2000 × 2000',
  'solve, 3000²': 'Square system, 3000 × 3000',
  'matmul, 3000²': 'Matrix product, 3000 × 3000',
  'solve, 16²': 'Square system, 16 × 16',
};

/** A bar for each of those, on a logarithmic scale. */
function speedChart(): string {
  const page = readFileSync('docs/reference/performance.md', 'utf8');
  const rows = page.split('\n');
  const jobs = Object.entries(charted)
    .map(([start, name]) => {
      const [, ratio] = rows.find((row) => row.startsWith(`| ${start}`))?.match(/\| ([\d.]+)× /) ?? [];
      if (!ratio) throw new Error(`the tables of speed have no row for ${start}`);
      return { name, ratio: Number(ratio) };
    })
    .sort((a, b) => b.ratio - a.ratio);
  const x = (ratio: number) => 440 + 55 * Math.log2(ratio);
  const floor = 44 + 18 * jobs.length;
  const grid = [0.25, 0.5, 1, 2, 4, 8, 16].map(
    (ratio) => html`<path class="${ratio === 1 ? 'axis' : 'grid'}" d="M${x(ratio)} 40V${floor}"/>
<text x="${x(ratio)}" y="${floor + 16}" text-anchor="middle">${String(ratio)}×</text>`,
  );
  const bars = jobs.map(({ name, ratio }, k) => {
    const y = 57 + 18 * k;
    return html`<text class="title" x="305" y="${y}" text-anchor="end">${name}</text>
<path d="M${x(1)} ${y - 4}H${x(ratio)}" stroke="${colours[Number(ratio < 1)]}" stroke-width="12"/>
<text x="${x(Math.max(1, ratio)) + 5}" y="${y}">${ratio.toFixed(ratio < 1 ? 2 : 1)}×</text>\n`;
  });
  const title = 'Speed-up over the fastest Python library, on two cores. Orange bars are losses.';
  return svgFile(
    title,
    800,
    floor + 26,
    html`<text class="title" x="400" y="22" text-anchor="middle">${title}</text>${grid}${bars}`,
  );
}

/** The SVG of each file in docs/images, by its name. */
export const figures: Record<string, () => string> = {
  speed: speedChart,
  embeddings() {
    const dots = valueIn<Point[]>(
      'embeddings',
      '[2, 4, 8, 12, 16, 24, 32, 48, 64].map((k) => [k, recall(k)])',
    );
    return chart('Components kept, of 384', 'Recall of the ten nearest', [{ dots, line: dots }]);
  },
  topics() {
    const places = valueIn<Point[]>('topics', 'places');
    const rays = (name: string, dots: Point[]): Series => ({
      name,
      dots,
      line: dots.flatMap((dot): Point[] => [[0, 0], dot]),
    });
    return chart('Topic 1', 'Topic 2', [
      rays('Baking', places.slice(0, 4)),
      rays('Servers', places.slice(4)),
    ]);
  },
  regression() {
    const ofCity = `(name) => ({
      name,
      dots: houses.filter(({ city }) => city === name).map(({ size, price }) => [size, price]),
      line: [40, 160].map((size) => [size, model.predict({ size, floor: 2, city: name })[0]]),
    })`;
    return chart('Size', 'Price', valueIn('regression', `Object.keys(premiums).map(${ofCity})`));
  },
  sensors() {
    const [scores, limit] = valueIn<[number[], number]>('sensors', '[[...q], qLimit]');
    const dots = scores.map((score, moment): Point => [moment, score]);
    const series = [
      { name: 'Normal', dots: dots.filter(([, score]) => score <= limit) },
      { name: 'Alarm', dots: dots.filter(([, score]) => score > limit) },
    ];
    return chart('Moment', 'Q', series, limit);
  },
  graphs() {
    const groups = '[0, 1, 2].map((k) => places.filter((_, node) => communityOf(node) === k))';
    const series = valueIn<Point[][]>('graphs', groups).map((dots, k) => ({ name: `Group ${k + 1}`, dots }));
    return chart('Second eigenvector', 'Third eigenvector', series);
  },
};
