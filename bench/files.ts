// Reading 94 MB of CSV, beside polars. Each read runs in a fresh process.
import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { info } from '#lib/index.js';
import { pythonWith } from './peers/python.js';
import { formatTime, median, table } from './timing.js';

const child = fileURLToPath(new URL('files-child.js', import.meta.url));
const target = 0.8;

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
  while (statSync(path).size < 94e6) appendFileSync(path, Array.from({ length: 500 }, row).join(''));
}

interface Reading {
  milliseconds: number;
  entries: number;
  sum: number;
  /** Ours give their peak memory, and the peer its version. */
  bytes: number;
  version: string;
}

function compareOn(path: string, python: string): { cells: string[]; version: string } {
  const env = { ...process.env, POLARS_MAX_THREADS: String(info().threads) };
  // The first run warms up.
  const read = (program: string, ...args: string[]): Reading =>
    JSON.parse([0, 1].map(() => execFileSync(program, [...args, path], { encoding: 'utf8', env }))[1]);
  const rounds = Array.from({ length: 5 }, () => [
    read(process.execPath, child, 'readMatrix'),
    read(process.execPath, child, 'readMatrixAsync'),
    read(python, '-B', 'bench/peers/read-csv.py'),
  ]);
  const [[{ entries, sum }, , { version }]] = rounds;
  if (rounds.flat().some((run) => run.entries !== entries || run.sum !== sum))
    throw new Error('the readers disagree');
  const times = [0, 1, 2].map((k) => formatTime(median(rounds.map((runs) => runs[k].milliseconds))));
  const speedUps = [0, 1].map((k) => {
    const ratio = median(rounds.map((runs) => runs[2].milliseconds / runs[k].milliseconds));
    return `${ratio.toFixed(2)}×${ratio < target ? ', missed' : ''}`;
  });
  const memory = median(rounds.map(([{ bytes }]) => bytes)) / (8 * entries);
  return { cells: [...times, ...speedUps, `${memory.toFixed(1)}×`], version };
}

export function compareReaders(): string {
  const python = pythonWith('polars', ['polars', 'numpy']);
  const folder = mkdtempSync(join(tmpdir(), 'rankwise-bench-'));
  try {
    const results = Object.entries(kinds).map(([name, kind]) => {
      const path = join(folder, 'table.csv');
      rmSync(path, { force: true });
      writeTable(path, kind);
      return { name, ...compareOn(path, python) };
    });
    const times = ['readMatrix', 'readMatrixAsync', `polars ${results[0].version}`];
    return table([
      ['94 MB, in rows of', ...times, 'Speed-up', 'Speed-up, async', 'Peak memory over the matrix'],
      ...results.map(({ name, cells }) => [name, ...cells]),
    ]);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
