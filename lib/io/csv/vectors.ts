// Columns with a vector in each cell, as pgvector writes them.
import { describe } from '../../core/errors.js';
import { fault, mention, phrase } from '../fault.js';
import type { ReadOptions } from '../options.js';
import { entriesOf } from '../text/cell-kinds.js';
import type { Cell } from './guess/sample.js';

/** Undefined unless most cells are vectors. Lists of integers whose lengths differ are a record's tags, and stay text. */
export function vectorLength(column: Cell[]): number | undefined {
  const vectors = column.filter(({ kind }) => kind === 'vector');
  if (2 * vectors.length <= column.filter(({ kind }) => kind !== 'missing').length) return undefined;
  const lengths = vectors.map(({ text }) => entriesOf(text)?.length);
  const isMeasured = vectors.some(({ text }) => text.includes('.'));
  return isMeasured || new Set(lengths).size === 1 ? lengths[0] : undefined;
}

/** The entries of a vector are named v[0], v[1] and so on, and a saved model asks for them so. */
export function wholeVectors(keys: ReadOptions['columns'], names: string[]): ReadOptions['columns'] {
  if (!keys?.some((key) => `${key}`.endsWith('[1]') && !names.includes(`${key}`))) return keys;
  const known = new Set(names);
  return keys.flatMap((key) => {
    const [, name, entry] = /^(.*)\[(\d+)\]$/s.exec(`${key}`) ?? [];
    if (known.has(`${key}`) || !known.has(name)) return [key];
    return entry === '0' ? [name] : [];
  });
}

/** The field that is the matrix when no option says. A vector that is shorter than the rest of its row is a label. */
export function mainVector(
  lengths: Map<number, number>,
  scalars: number,
  names: string[] | undefined,
): number | undefined {
  const fields = [...lengths].filter(([, length]) => length >= scalars).map(([j]) => j);
  if (fields.length < 2) return fields[0];
  const keys = fields.map((j) => names?.[j] || j);
  const advice = phrase`pass ${mention('field', `${keys[0]}`)} to read one, or ${mention('columns', keys)} to join them`;
  throw fault(phrase`the columns ${keys.map(describe).join(', ')} each hold vectors; ${advice}`);
}
