// node files-child.js READER FILE: reads a CSV file with a header into typed arrays, and prints the cost.
import { createReadStream } from 'node:fs';
import { createRequire } from 'node:module';
import { readMatrix, readMatrixAsync } from 'rankwise';
import { inferSchema, initParser, type Parser } from 'udsv';

interface PapaParse {
  parse(stream: unknown, config: { chunk(results: { data: string[][] }): void; complete(): void }): void;
}

const papa: PapaParse = createRequire(import.meta.url)('papaparse');
const [reader, path] = process.argv.slice(2);
const blocks: Iterable<number>[] = [];
const names: string[] = [];

/** The peers only convert: they check nothing, and their blocks are never joined. */
function keep(rows: string[][]): void {
  const first = rows[0]?.[0].startsWith('item') ? 1 : 0;
  const block = new Float64Array(rows.length * ((rows[0]?.length ?? 0) - first));
  let at = 0;
  for (const row of rows) {
    if (first) names.push(row[0]);
    for (let j = first; j < row.length; j++) block[at++] = Number(row[j]);
  }
  blocks.push(block);
}

const readers: Record<string, () => unknown> = {
  readMatrix: () => blocks.push(readMatrix(path).matrix.data),
  readMatrixAsync: async () => blocks.push((await readMatrixAsync(path)).matrix.data),
  'Papa Parse': () =>
    new Promise<void>((complete) => {
      const chunk = ({ data }: { data: string[][] }) => keep(blocks.length === 0 ? data.slice(1) : data);
      papa.parse(createReadStream(path, 'utf8'), { chunk, complete });
    }),
  async uDSV() {
    let parser: Parser | undefined;
    let rows: string[][] = [];
    for await (const text of createReadStream(path, 'utf8')) {
      parser ??= initParser(inferSchema(text));
      parser.chunk<string[]>(text, parser.stringArrs, (row) => {
        rows.push(row);
      });
      keep(rows);
      rows = [];
    }
    parser?.end();
    keep(rows);
  },
};

const [before, start] = [process.memoryUsage.rss(), performance.now()];
await readers[reader]();
const milliseconds = performance.now() - start;
const bytes = 1024 * process.resourceUsage().maxRSS - before;
let [entries, sum] = [0, 0];
for (const block of blocks) {
  for (const value of block) {
    entries++;
    sum += value;
  }
}
console.log(JSON.stringify({ milliseconds, bytes, entries, sum }));
