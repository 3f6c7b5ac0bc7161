import { inflateSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { roundTicks } from '#lib/cli/report/axes.js';
import { groupsOf } from '#lib/cli/report/groups.js';
import { printableJson } from '#lib/core/text.js';
import { runSync } from '#lib/kernels/runners.js';
import { csv, known, near, workspace } from './cli.js';

const { ok, json, refused, read } = workspace({ 'known.csv': known });
const section = (page, id) => new RegExp(`<section id="${id}".*?</section>`, 's').exec(page)[0];
const attributes = (markup, name) =>
  [...markup.matchAll(new RegExp(` ${name}="(.*?)"`, 'g'))].map(([, value]) => value);

test('the page has the four plots, with the points where their scores put them', () => {
  const page = ok('pca known.csv --label kind --report -');
  const heights = attributes(section(page, 'spectrum'), 'height');
  expect(heights.map((height) => height / heights[0])).toEqual(near([1, 0.25, 0.0025], 2));
  expect(section(page, 'cumulative')).toContain('Up to PC2: 99.8%');
  expect(section(page, 'loadings')).toMatch(/>y<\/th>.*\+0\.80.*\n.*>x<\/th>.*\+0\.60/);

  const scores = section(page, 'scores');
  const [x, y, fills] = ['cx', 'cy', 'fill'].map((name) => attributes(scores, name));
  const tickAt = (value) => new RegExp(`<text x="([\\d.]+)" y="\\d+">${value}<`).exec(scores)[1];
  expect(x).toEqual([10, -10, 0, 0, 0, 0].map(tickAt));
  expect(y.map((value) => Math.sign(y[0] - value))).toEqual([0, 0, 1, -1, 0, 0]);
  expect(fills.map((fill) => fills.indexOf(fill))).toEqual([0, 0, 2, 2, 4, 4]);
  expect(scores).toContain(`background:${fills[2]}"></i><bdi>b</bdi><small>2<`);
  expect(page).not.toMatch(/<script|<link|src=|href=|url\(|https?:/);
});

test('a point has the number of its row in the file, whatever was dropped', () => {
  const page = ok('pca - --missing drop --report -', 'a,b\n1,\n2,3\n3,\n4,\n5,1\n6,8\n7,\n');
  // Once among the scores, and once among the outliers.
  expect(page.match(/(?<=<title>Row )\d+/g)).toEqual(['2', '5', '6', '2', '5', '6']);
});

test('svd, transform and a single component have pages too', () => {
  ok('pca known.csv -k 1 --save model.json');
  for (const line of ['svd known.csv', 'transform model.json known.csv']) {
    const page = ok(`${line} --report -`);
    expect(attributes(section(page, 'scores'), 'cx')).toHaveLength(6);
    expect(page).not.toMatch(/NaN|undefined|Infinity/);
  }
});

test('many rows make one small image, in which a rare group and a lone outlier show', () => {
  const rows = Array.from({ length: 50_000 }, (_, i) => [
    Math.sin(i * i),
    Math.cos(3 * i * i) / 2,
    i % 500 ? 0 : 1,
  ]);
  const page = ok('pca - --label -1 --report -', csv(...rows, [4, 0, 2]));
  expect(page.length).toBeLessThan(60_000);
  const image = Buffer.from(/base64,([^"]+)/.exec(page)[1], 'base64');
  const chunk = (type) =>
    image.subarray(image.indexOf(type) + 4).subarray(0, image.readUInt32BE(image.indexOf(type) - 4));
  const [palette, pixels, width] = [chunk('PLTE'), inflateSync(chunk('IDAT')), chunk('IHDR').readUInt32BE(0)];
  const columnsWith = (label) => {
    const [, colour] = new RegExp(`background:#(\\w+)"></i><bdi>${label}<`).exec(page);
    const shows = (index) => index > 0 && palette.toString('hex', 3 * index, 3 * index + 3) === colour;
    return [...pixels.keys()].filter((at) => shows(pixels[at])).map((at) => (at % (width + 1)) / width);
  };
  // Each of its 100 rows marks 4 pixels.
  expect(columnsWith(1).length).toBeGreaterThan(300);
  expect(Math.max(...columnsWith(0))).toBeLessThan(0.45);
  expect(columnsWith(2)).toEqual(near([0.96, 0.96, 0.96, 0.96], 1));
});

test('many numbers are coloured by range, and of many words the commonest', () => {
  const summary = (values) => runSync(groupsOf(values)).groups.map(({ name, count }) => `${name}: ${count}`);
  const numbers = Array.from({ length: 80 }, (_, i) => String(i));
  expect(summary([...numbers, 'NA']).slice(-3)).toEqual(['60 to 70: 10', '70 to 79: 10', 'no number: 1']);
  expect(summary([...numbers.map((i) => `w${i}`), 'w79']).slice(-2)).toEqual(['w79: 2', '68 others: 68']);
});

test('ticks lie on the axis, at any scale', () => {
  const property = fc.property(
    fc.integer({ min: -999, max: 999 }),
    fc.integer({ min: 1, max: 999 }),
    fc.integer({ min: -150, max: 150 }),
    (start, length, power) => {
      const ticks = roundTicks(start * 10 ** power, (start + length) * 10 ** power, 8).map(
        (tick) => tick / 10 ** power,
      );
      return (
        ticks.length >= 3 &&
        ticks.length <= 9 &&
        ticks[0] > start - 1e-6 &&
        ticks.at(-1) < start + length + 1e-6
      );
    },
  );
  fc.assert(property, { seed: 1 });
});

describe('hostile names stay text', () => {
  const names = [
    '<img src=x onerror=alert(1)>',
    '"><script>x</script>',
    '\x1b]0;owned\x07\x9b2J',
    '=1+1',
    'a\nb\u202e',
  ];
  const quoted = names.map((name) => `"${name.replaceAll('"', '""')}"`);
  const rows = [...quoted, ...quoted].map((label, i) => [
    label,
    ...names.map((_, j) => Math.sin((i + 1) * (j + 1))),
  ]);
  const table = csv(['@kind</title>', ...quoted], ...rows);
  const controls = /[^\n\P{Cc}]|\u202e/u;

  test('in the page, in CSV and in the summary', () => {
    expect(ok('pca - --report r.html --out s.csv --out-loadings l.csv', table)).not.toMatch(controls);
    const page = read('r.html');
    expect(page).not.toMatch(/<img|<script|kind<\/title>/);
    expect(page).not.toMatch(controls);
    expect(page).toContain('<bdi>&#60;img src=x onerror=alert(1)&#62;</bdi>');
    expect(page).toContain('title="&#34;&#62;&#60;script');
    for (const file of ['s.csv', 'l.csv']) {
      expect(read(file)).toContain('"\'=1+1",');
      expect(read(file)).not.toMatch(/(^|,)"?[=@]/m);
    }
  });

  test('in other summaries, in errors and in JSON', () => {
    for (const line of ['qr -', 'lstsq - --target 4'])
      expect(ok(line, table)).toContain(String.raw`\u001b]0;owned`);
    expect(refused('pca - --columns absent', 1, table)).not.toMatch(controls);
    expect(json('pca -', table).columnNames).toEqual(names);
    const survives = (text) =>
      JSON.parse(printableJson(text)) === text && !controls.test(printableJson(text));
    fc.assert(fc.property(fc.string({ unit: 'binary' }), survives), {
      seed: 1,
      examples: names.map((name) => [name]),
    });
  });
});
