// Tables as people publish them, each with the right values, and with the options that describe it truly.
import fc from 'fast-check';

/** How a column's numbers are drawn from an integer, and written. */
const styles = {
  count: { value: (k) => k % 997, write: String },
  measure: { value: (k) => ((k % 19997) - 5000) / 100, write: (x, mark) => x.toFixed(2).replace('.', mark) },
  price: {
    value: (k) => (k % 499979) / 100,
    write: (x, mark) => {
      const digits = x.toLocaleString(mark === '.' ? 'en-US' : 'de-DE', { minimumFractionDigits: 2 });
      return mark === '.' ? `$${digits}` : `${digits} €`;
    },
  },
  percent: {
    value: (k) => (k % 997) / 1000,
    write: (x, mark) => `${(100 * x).toFixed(1).replace('.', mark)}%`,
  },
};

const headers = {
  none: undefined,
  words: (j) => ['height', 'Dry mass', 'pH', 'x4', 'depth', 'Load', 'w', 'flow', 'rate'][j],
  years: (j) => `${2015 + j}`,
  wavenumbers: (j, mark) => (1800.12 - 1.93 * j).toFixed(2).replace('.', mark),
};

const names = {
  none: undefined,
  codes: (i) => `S${i + 1}`,
  places: (i) => ['Lyon', 'New York', 'Oslo', 'Korea, Rep.', 'Lima', 'Cairo', 'Perth'][i % 7],
  dates: (i) => `2024-03-${10 + (i % 20)}`,
};

const preambles = {
  none: [],
  title: [['Survey of the north field']],
  apart: [['Table 4. Yields'], ['in tonnes'], []],
  comments: [['# made on 2024-01-31'], ['# by Jo']],
  settings: [['Operator', 'Jo'], ['Gain', '5'], ['Scans', '16'], []],
  long: Array(1500).fill(['# one more line of what the instrument has to say, which is a lot']),
};

const footers = {
  none: [],
  source: [['Source: Office of Statistics']],
  notes: [[], ['Notes'], ['1) Provisional figures, revised in 2021'], ['Last updated', '2024-01-31']],
  marker: [['>>> end of data <<<']],
  table: [[], ['Yearly figures'], ['kind', 'low', 'high'], ['wet', '1', '7'], ['dry', '4', '5']],
};

const oneOf = (choices) => fc.constantFrom(...Object.keys(choices));
const seldom = (...values) => fc.option(fc.constantFrom(...values), { nil: undefined, freq: 2 });

export const designs = fc.record({
  seed: fc.noBias(fc.integer({ min: 1, max: 2 ** 30 })),
  rows: fc.constantFrom(4, 5, 7, 12, 40),
  columns: fc.array(fc.constantFrom('count', 'measure', 'count', 'measure', 'price', 'percent'), {
    minLength: 2,
    maxLength: 9,
  }),
  header: oneOf(headers),
  labels: oneOf(names),
  preamble: oneOf(preambles),
  footer: oneOf(footers),
  units: seldom('[mm]', 'kg', 'tonnes'),
  summary: seldom('Total', '', 'Yhteensä'),
  gap: seldom('', '***', ':', 'n.d.'),
  hasEmptyColumn: fc.boolean(),
  isPadded: fc.boolean(),
  dialect: fc.constantFrom(',.', ';,', '\t.', '\t,', '|.', ';.'),
  newline: fc.constantFrom('\n', '\r\n'),
});

export function tableOf(design) {
  const [delimiter, mark] = design.dialect;
  const [nameOf, labelOf] = [headers[design.header], names[design.labels]];
  // A scale of wavenumbers is told from data by its length.
  const kinds = design.header === 'wavenumbers' ? Array(9).fill('measure') : design.columns;
  const columns = kinds.map((kind) => styles[kind]);
  let state = design.seed;
  const draw = () => (state = (state * 48271) % 2147483647);
  const values = Array.from({ length: design.rows }, () => columns.map(({ value }) => value(draw())));
  const spell = (row) => row.map((x, j) => columns[j].write(x, mark));
  const body = values.map(spell);
  if (design.gap !== undefined) [body[2][1], values[2][1]] = [design.gap, Number.NaN];

  const isWorded = design.header === 'words';
  const line = (label, cells, last = '') => [
    ...(labelOf ? [label] : []),
    ...cells,
    ...(design.hasEmptyColumn && isWorded ? [last] : []),
  ];
  const sums = columns.map((_, j) => values.reduce((sum, row) => sum + (row[j] || 0), 0));
  // A bare matrix keeps its last row, whatever it holds.
  const hasSummary = design.summary !== undefined && !!(nameOf || labelOf);
  const table = [
    ...(nameOf
      ? [
          line(
            'sample',
            columns.map((_, j) => nameOf(j, mark)),
            'remark',
          ),
        ]
      : []),
    ...(isWorded && design.units
      ? [
          line(
            '',
            columns.map(() => design.units),
          ),
        ]
      : []),
    ...body.map((cells, i) => line(labelOf?.(i), cells)),
    ...(hasSummary ? [line(design.summary, spell(sums.map((x) => +x.toFixed(6))))] : []),
  ];
  const [above, below] = [preambles[design.preamble], footers[design.footer]];
  const width = design.isPadded ? Math.max(...[...above, ...table, ...below].map((row) => row.length)) : 0;
  const quoted = (cell) => (cell.includes(delimiter) && cell[0] !== '#' ? `"${cell}"` : cell);
  const lines = [...above, ...table, ...below].map((row) =>
    Array.from({ length: Math.max(width, row.length) }, (_, j) => quoted(row[j] ?? '')).join(delimiter),
  );
  return {
    text: lines.join(design.newline) + design.newline,
    rows: values.filter((row) => !row.some(Number.isNaN)),
    truth: {
      delimiter,
      decimal: mark,
      header: !!nameOf,
      skipLines: above.length,
      maxRows: design.rows,
      ...(below.length > 0 && { skipFooter: below.length }),
      missing: 'drop',
      missingValues: [design.gap],
    },
  };
}

/** The options that a message spells out, as [name, value]. */
export function adviceIn(message) {
  const option = /\b([a-zA-Z]+): ('[^']*'|\[.*?\](?=[ ,;]|$)|true|false|\d+)/g;
  const advice = message.slice(message.indexOf(';'));
  return [...advice.matchAll(option)].map(([, name, value]) => [
    name,
    value[0] === "'" ? value.slice(1, -1) : JSON.parse(value),
  ]);
}
