// Which columns of a table make the matrix, and which become labels.
import { describe } from '../../core/errors.js';
import { listOf } from '../damage.js';
import { fault, mention, optionFault, phrase } from '../fault.js';
import type { Reading } from '../matrix-file.js';
import { select } from '../selection.js';
import type { Column } from './columns.js';

export interface Choice {
  /** The columns of the matrix, in its order. */
  numbers: number[];
  labels: number[];
  /** Whether those are all that hold numbers, because neither an option nor a vector singled any out. */
  takesAll: boolean;
  notes: string[];
}

/** How an option or a message refers to a column. */
export const keyOf = (columns: Column[], j: number): string | number => columns[j].name ?? j;

/** A name such as v[2], in its two parts. */
export const entryName = /^(.*)\[(\d+)\]$/s;

/** The entries of a vector are named v[0], v[1] and so on, and a saved model asks for them so. */
function wholeVectors(keys: readonly (string | number)[], columns: Column[]): (string | number)[] {
  const vectors = new Set(columns.filter(({ kind }) => kind === 'vector').map(({ name }) => name));
  const seen = new Set<string>();
  return keys.flatMap((key) => {
    const name = entryName.exec(`${key}`)?.[1];
    if (name === undefined || !vectors.has(name)) return [key];
    if (seen.has(name)) return [];
    seen.add(name);
    return [name];
  });
}

function fieldIn(columns: Column[], field: string, vectors: (string | number)[]): number {
  const found = columns.findIndex((_, j) => `${keyOf(columns, j)}`.normalize() === field.normalize());
  if (columns[found]?.kind === 'vector' || columns[found]?.kind === 'number') return found;
  const known = vectors.length > 0 ? `it has ${listOf(vectors)}` : 'it has none';
  throw optionFault(
    phrase`the file has no column of vectors named ${describe(field)}, which ${mention('field')} asks for; ${known}`,
  );
}

/** A column of vectors is the matrix, and without one every column of numbers is, unless the options say otherwise. */
export function choose(columns: Column[], options: Reading): Choice {
  const { field, everyColumn } = options;
  if (field !== undefined && options.columns)
    throw optionFault(phrase`${mention('field')} and ${mention('columns')} both say what to read; pass one`);
  const names = columns[0]?.name === undefined ? undefined : columns.map(({ name }) => name ?? '');
  const wanted = options.columns && wholeVectors(options.columns, columns);
  const selection = select({ ...options, columns: wanted }, columns.length, names);
  const keys = (list: number[]) => list.map((j) => keyOf(columns, j));

  const kept = [...columns.keys()].filter((j) => !selection.exclude.has(j));
  const isLabel = (j: number) => columns[j].kind === 'text' || columns[j].isIndex || selection.labels.has(j);
  const ofKind = (kind: Column['kind']) => kept.filter((j) => columns[j].kind === kind && !isLabel(j));
  const vectors = ofKind('vector');
  const scalars = ofKind('number');
  const others = ofKind('other');
  const named = field === undefined ? selection.columns : [fieldIn(columns, field, keys(vectors))];
  const asked = everyColumn ? [...new Set([...(named ?? vectors), ...scalars])].sort((a, b) => a - b) : named;
  if (!asked && vectors.length > 1)
    throw fault(
      phrase`the columns ${listOf(keys(vectors))} each hold vectors; choose one, as with ${mention('field', `${keys(vectors)[0]}`)}`,
    );
  const numbers = asked ?? (vectors.length > 0 ? vectors : scalars);
  if (numbers.length === 0 && !everyColumn) {
    const unread =
      others.length > 0 ? `, and what is in ${listOf(keys(others))} is no flat list of them` : '';
    throw fault(
      phrase`no column holds numbers${unread}; if some hold them as text, list those in ${mention('columns')}, or name one of vectors in ${mention('field')}`,
    );
  }

  // Beside a vector, a number is such a thing as an id or a class.
  const beside = selection.columns ? [] : scalars;
  const inMatrix = new Set(numbers);
  const labels = [...kept.filter(isLabel), ...beside].filter((j) => !inMatrix.has(j)).sort((a, b) => a - b);
  const unreadable = [
    ...numbers.filter((j) => columns[j].kind === 'other'),
    ...labels.filter((j) => columns[j].kind === 'other' || columns[j].kind === 'vector'),
  ];
  if (unreadable.length > 0)
    throw optionFault(
      `column ${listOf(keys(unreadable.slice(0, 1)))} holds neither one number nor one text in a row`,
    );

  const notes: string[] = [];
  if (!asked && vectors.length > 0 && scalars.length > 0)
    notes.push(
      `Read the vectors in ${listOf(keys(vectors))} as the matrix, and the numbers in ${listOf(keys(scalars))} as labels.`,
    );
  if (!named && others.length > 0)
    notes.push(`Left out what is neither numbers nor text: ${listOf(keys(others))}.`);
  return { numbers, labels, takesAll: everyColumn || (!asked && vectors.length === 0), notes };
}
