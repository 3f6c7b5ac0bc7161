// Fuzzes the native parser of delimited text. Under the sanitizers, any stray access ends the run.
import fc from 'fast-check';
import { Matrix, readMatrix } from 'rankwise';
import { expect, test } from 'vitest';
import { parseRows } from '#lib/kernels/native.js';
import { observeKernels } from '#lib/kernels/runners.js';
import { run } from '../../bench/reference.js';
import { arrayOf } from './support.js';

/** Raise it for a longer search. */
const numRuns = Number(process.env.RANKWISE_FUZZ_RUNS ?? 1000);

/** Every array has a buffer of its own that ends where it does, so that the sanitizer sees an overrun. */
function parse(
  text,
  fields,
  { rows, delimiter = ',', mark = '.', gaps = false, dtype = 'float64', room = 99 },
) {
  const cols = fields.reduce((sum, [, width]) => sum + width, 0);
  const A = Matrix.wrap(new arrayOf[dtype](rows * cols), rows, cols);
  const [starts, listed] = [new Int32Array(rows + 1), new Int32Array(1 + 5 * room)];
  const dialect = [Int32Array.from(fields.flat()), delimiter.charCodeAt(0), mark.charCodeAt(0), gaps];
  const packed = Buffer.from(new ArrayBuffer(text.length));
  const count = run(
    parseRows(Uint8Array.from(text), ...dialect, new Float64Array(0), A, starts, listed, packed),
  );
  const cells = Array.from({ length: listed[0] }, (_, k) => listed.subarray(1 + 5 * k, 6 + 5 * k));
  const texts = packed.toString('latin1').split('\r').slice(0, -1);
  return { count, A, starts, cells, texts };
}

const digits = (maxLength) => fc.string({ unit: fc.constantFrom(...'00123456789'), maxLength, size: 'max' });

/** The exact decimal of the midpoint above a double, which is the hardest to round, cut short or nudged. */
const nearTie = fc
  .tuple(fc.bigInt(2n ** 52n, 2n ** 53n - 1n), fc.nat(70), fc.integer({ min: 16, max: 80 }), digits(1))
  .map(([mantissa, halvings, length, last]) => {
    const all = `${(2n * mantissa + 1n) * 5n ** BigInt(halvings)}`;
    return `${all[0]}.${all.slice(1, length)}${last}e${all.length - 1 - halvings}`;
  });

const numeral = fc.oneof(
  fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
  fc.tuple(fc.constantFrom('', '-', '+'), digits(22), digits(22)).map(([s, a, b]) => `${s}${a}0.${b}`),
  fc.tuple(digits(20), fc.integer({ min: -345, max: 310 })).map(([a, power]) => `1${a}E${power}`),
  nearTie,
  fc
    .tuple(fc.constantFrom('', '-'), digits(19), fc.nat(19), fc.constantFrom('', '', 'e-3', 'E+05'))
    .map(([sign, all, at, power]) => `${sign}${all.slice(0, at)}.${all.slice(at)}7${power}`),
);

test('a number is rounded as JavaScript rounds it, or is left to the caller', () => {
  let [parsed, total] = [0, 0];
  const property = fc.property(fc.array(numeral, { minLength: 20, maxLength: 20 }), (texts) => {
    const { count, A, cells } = parse(Buffer.from(`${texts.join('\n')}\n`), [[1, 1]], { rows: 20 });
    const declined = cells.map(([row]) => row);
    expect(count).toBe(20);
    expect([...A.data]).toEqual(texts.map((text, i) => (declined.includes(i) ? Number.NaN : Number(text))));
    parsed += 20 - declined.length;
    total += 20;
  });
  fc.assert(property, { seed: 1, numRuns, unbiased: true });
  expect(parsed).toBeGreaterThan(0.6 * total);
});

const token = fc.constantFrom(
  ...'1 -2.5 1,5 12345678 .123456789012 1e e-3 + NA a " "" [ ] { } [1,2] "[1,2]" é \0 - . \u00a0 \'='.split(
    ' ',
  ),
  ...',,,,;\t |\n\n\r',
);

test('whatever the bytes, it reports only whole lines and cells inside them', () => {
  const field = fc.constantFrom([0, 0], [0, 1], [1, 1], [1, 1], [1, 2], [2, 0], [2, 1], [3, 0], [4, 1]);
  const settings = fc.record({
    rows: fc.integer({ min: 1, max: 4 }),
    delimiter: fc.constantFrom(...',,;\t |'),
    mark: fc.constantFrom('.', ','),
    gaps: fc.boolean(),
    dtype: fc.constantFrom('float32', 'float64'),
    room: fc.nat(4),
  });
  let lines = 0;
  const property = fc.property(
    fc.array(fc.oneof({ arbitrary: token, weight: 9 }, fc.nat(255).map(String.fromCharCode)), {
      maxLength: 16,
    }),
    fc.array(field, { maxLength: 2 }),
    settings,
    fc.nat(60),
    (tokens, fields, options, margin) => {
      // The wide loads are for lines that lie some way inside the text.
      const cellsOf = ([, width]) => (width > 1 ? '"[1,2]"' : '1');
      const above =
        margin < 20 ? '' : `${[...fields.map(cellsOf), '1'.padStart(margin - 20)].join(options.delimiter)}\n`;
      const text = Buffer.from(above + tokens.join('') + (margin < 20 ? '' : '\n'.padEnd(margin)), 'latin1');
      const { count, starts, cells, texts } = parse(text, [...fields, [1, 1]], options);
      const packedFields = count > 0 ? fields.filter(([treatment]) => treatment > 2) : [];
      expect(texts.map((column) => column.split('\n').length)).toEqual(packedFields.map(() => count));
      for (let i = 1; i <= count; i++) expect(text.indexOf('\n', starts[i - 1])).toBe(starts[i] - 1);
      for (const [row, , start, end] of cells)
        expect(row < count && starts[row] <= start && start <= end && end < starts[row + 1]).toBe(true);
      lines += count;
    },
  );
  fc.assert(property, { seed: 2, numRuns: 10 * numRuns, unbiased: true });
  expect(lines).toBeGreaterThan(numRuns / 10);
});

// The kernel takes only lines that end in LF, so those that end in CR are all read in JavaScript.
test('a damaged table reads as it does without the kernel', () => {
  const outcome = (lines, end, options) => {
    try {
      const { matrix, labels, notes } = readMatrix(Buffer.from(lines.join(end) + end), options);
      return { data: matrix.data, labels, notes };
    } catch (error) {
      return { code: error.code, message: error.message };
    }
  };
  const row = (i) => [`p${i}`, `${(i * 37) % 101}.5`, `"${(i * 13) % 17}"`, `-${i % 7}e-3`];
  const cell = fc.array(token, { maxLength: 2 }).map((tokens) => tokens.join('').replace(/[\r\n]/g, ''));
  const edits = fc.array(fc.tuple(fc.nat(3), fc.nat(3), cell), { maxLength: 2 });
  const options = fc.record(
    {
      missing: fc.constantFrom('keep', 'drop'),
      dtype: fc.constant('float32'),
      missingValues: fc.constant([1]),
      exclude: fc.constant([2]),
    },
    { requiredKeys: [] },
  );
  const used = new Set();
  observeKernels((name) => used.add(name));
  const property = fc.property(
    edits,
    fc.constantFrom(...',;\t |'),
    options,
    (changes, delimiter, settings) => {
      const rows = Array.from({ length: 2000 }, (_, i) => row(i));
      for (const [i, j, text] of changes) rows[1996 - 2 * i][j] = text;
      const lines = [['id', 'a', 'b', 'c'], ...rows].map((cells) => cells.join(delimiter));
      expect(outcome(lines, '\n', settings)).toEqual(outcome(lines, '\r', settings));
    },
  );
  fc.assert(property, { seed: 3, numRuns: numRuns / 10, unbiased: true });
  observeKernels(undefined);
  expect(used).toContain('parseRows');
});

test.each([
  ['names', (i) => `item${i}`],
  ['long names', (i) => `the name of item ${i}`],
  ['categories', (i) => ['setosa', 'versicolor', ''][i % 3]],
  ['dates', (i) => `${2000 + (i % 30)}-03-${10 + (i % 20)}`],
  ['names in other scripts', (i) => `é${i}猫`],
])('%s are kept as they are written, in any number of rows', (_, nameOf) => {
  const odd = [
    ['"a ""b"", c"', 'a "b", c'],
    ["'=1+1", '=1+1'],
    ['\u00a0x\u3000', 'x'],
    ['" y "', ' y '],
  ];
  const cells = Array.from({ length: 60000 }, (_, i) =>
    i % 9001 === 9000 ? odd[i % 4] : [nameOf(i), nameOf(i)],
  );
  const lines = cells.map(([cell], i) => `${cell},${i % 7}.5,${i},k${i % 5}\n`);
  const { labels } = readMatrix(Buffer.from(`a,b,c,d\n${lines.join('')}`), { labels: ['c'] });
  expect(labels.map(({ values }) => values.join('\n'))).toEqual(
    [([, text]) => text, (_, i) => i, (_, i) => `k${i % 5}`].map((textOf) => cells.map(textOf).join('\n')),
  );
});

test('far down a column of names, a number is an error and Windows-1252 is read', () => {
  const rows = Array.from({ length: 60000 }, (_, i) => `item${i},${i % 7}\n`).join('');
  const read = (name) => readMatrix(Buffer.from(`a,b\n${rows}${name},1\n${rows}`, 'latin1'));
  expect(() => read('-12e3')).toThrow(/line 60002 has a number/);
  expect(read('Gr\xf6\xdfe').rowNames.slice(59999, 60002)).toEqual(['item59999', 'Größe', 'item0']);
});
