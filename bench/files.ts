// Reading 200 MB of CSV, beside the parsers that one could build on. Each read runs in a fresh process.
import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { median, table } from './timing.js';

const child = fileURLToPath(new URL('files-child.js', import.meta.url));
const readers = ['readMatrix', 'readMatrixAsync', 'Papa Parse', 'uDSV'];

interface Kind {
  cols: number;
  named?: boolean;
  spell(x: number): string;
}

const sixDigits = (x: number) => (100 * x).toPrecision(6);
const kinds: Record<string, Kind> = {
  '50 integers below 100': { cols: 50, spell: (x) => `${Math.floor(100 * Math.abs(x))}` },
  '50 numbers of 6 digits': { cols: 50, spell: sixDigits },
  '50 of 17 digits': { cols: 50, spell: (x) => (100 * x).toPrecision(17) },
  '50 of 6 digits in quotes': { cols: 50, spell: (x) => `"${sixDigits(x)}"` },
  'A name, and 8 of 6 digits': { cols: 8, named: true, spell: sixDigits },
};

function writeTable(path: string, { cols, named, spell }: Kind): void {
  appendFileSync(path, `${named ? 'name,' : ''}${Array.from({ length: cols }, (_, j) => `x${j}`)}\n`);
  let count = 0;
  const row = () =>
    `${named ? `item${count},` : ''}${Array.from({ length: cols }, () => spell(Math.sin(++count)))}\n`;
  while (statSync(path).size < 200e6) appendFileSync(path, Array.from({ length: 2000 }, row).join(''));
}

interface Reading {
  milliseconds: number;
  bytes: number;
  entries: number;
  sum: number;
}

function compareOn(path: string): string[] {
  const read = (reader: string): Reading =>
    JSON.parse(execFileSync(process.execPath, [child, reader, path], { encoding: 'utf8' }));
  const rounds = Array.from({ length: 5 }, () => readers.map(read));
  const [{ entries, sum }] = rounds[0];
  if (rounds.flat().some((run) => run.entries !== entries || run.sum !== sum))
    throw new Error('the readers disagree');
  const medians = (field: keyof Reading) =>
    readers.map((_, k) => median(rounds.map((runs) => runs[k][field])));
  const rates = medians('milliseconds').map((time) => statSync(path).size / 1e3 / time);
  return [
    ...rates.map((rate) => `${rate.toFixed(0)} MB/s`),
    `${(rates[0] / Math.max(...rates.slice(2))).toFixed(1)}×`,
    `${(medians('bytes')[0] / (8 * entries)).toFixed(1)}×`,
  ];
}

export function compareReaders(): string {
  const folder = mkdtempSync(join(tmpdir(), 'rankwise-bench-'));
  try {
    const rows = Object.entries(kinds).map(([name, kind]) => {
      const path = join(folder, 'table.csv');
      rmSync(path, { force: true });
      writeTable(path, kind);
      return [name, ...compareOn(path)];
    });
    return table([
      ['200 MB, in rows of', ...readers, 'Against the faster peer', 'Peak memory over the matrix'],
      ...rows,
    ]);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
