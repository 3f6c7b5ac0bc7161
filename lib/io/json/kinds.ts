// JSON declares no types, so a column's kind is judged from its first cells, and later ones are held to it.
import type { Cells, Column } from '../table/columns.js';
import { vectorIn } from '../table/text-vectors.js';
import { parseText } from '../text/numbers.js';
import { type Cell, nested } from './scanner.js';

const isNumeric = (cell: Cell | undefined) => ['number', 'bigint', 'boolean'].includes(typeof cell);

/** Whether a first row names the columns, as in a spreadsheet's values. */
export function isHeader(cells: Cell[], missingValues: readonly Cell[] = []): cells is string[] {
  const isName = (cell: Cell) =>
    typeof cell === 'string' &&
    !missingValues.includes(cell) &&
    (parseText(cell) ?? vectorIn(cell)) === undefined;
  return cells.length > 1 && cells.every(isName);
}

/** Undefined if no cell shows it. */
export function kindOf(cells: (Cell | undefined)[]): Column['kind'] | undefined {
  const present = cells.filter((cell) => cell !== null && cell !== undefined);
  if (present.length === 0) return undefined;
  if (2 * present.filter((cell) => cell === nested).length > present.length) return 'other';
  if (present.some((cell) => Array.isArray(cell) && cell.some(isNumeric))) return 'vector';
  if (present.some(isNumeric)) return 'number';
  if (!present.every((cell) => typeof cell === 'string')) return 'other';
  // A few are enough to tell.
  return present.slice(0, 16).every(vectorIn) ? 'vector' : 'text';
}

/** `misfit` makes the error for the cell at an index, which should have been as it says. */
export function cellsOf(
  cells: (Cell | undefined)[],
  kind: Column['kind'],
  misfit: (index: number, expected: string) => Error,
): Cells {
  if (kind !== 'vector') {
    const run = cells.map((cell = null, i) => {
      if (cell === nested || Array.isArray(cell)) throw misfit(i, 'one number or one text');
      return cell;
    });
    return { runs: [run] };
  }
  const runs = cells.map((cell = null, i) => {
    const vector = typeof cell === 'string' ? vectorIn(cell) : (cell ?? []);
    if (!Array.isArray(vector)) throw misfit(i, 'a list of numbers');
    return vector;
  });
  return { runs, lengths: Int32Array.from(runs, (run) => run.length) };
}
