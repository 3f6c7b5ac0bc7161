// Plans how the rows of data are read, from the names, the options and the sample.
import type { DType } from '../../core/arrays.js';
import { describe } from '../../core/errors.js';
import { mention, optionFault, phrase } from '../fault.js';
import type { Delimiter, ReadOptions } from '../options.js';
import { select } from '../selection.js';
import { MissingMarks, misspelling, statusFlag } from '../text/cell-kinds.js';
import { parseText } from '../text/numbers.js';
import type { CsvLayout } from './guess/above.js';
import { type Cell, isNumeric } from './guess/sample.js';
import { Notation, partsOf } from './notation.js';
import { mainVector, vectorLength, wholeVectors } from './vectors.js';

/** `mean` is set where a model will fill the gaps. */
export type TableOptions = ReadOptions & { delimiter: Delimiter; mean?: unknown };

/**
 * 'open', with which a new array of roles is filled, has had only missing cells so far.
 * 'text' was found to be text, and 'label' declared so.
 */
export const role = { open: 0, number: 1, percent: 2, vector: 3, text: 4, label: 5, skip: 6 } as const;

export interface BodyPlan {
  /** One for each field. The reader decides those that are open. */
  roles: Uint8Array;
  /** Whether each field may hold numbers that are wanted. The reader clears those that turn out not to. */
  slots: Uint8Array;
  /** The length of the vectors in each field that has them. */
  lengths: Map<number, number>;
  names?: string[];
  /** The fields that `columns` asks for. The others are then never an error, and are kept only if they are text. */
  order?: number[];
  /** The fields that `labels` names. */
  declared: Set<number>;
  /** The fields in which the sample has numbers, and those of them in which it has text too. */
  numeric: number[];
  mixed: number[];
  /** The texts in those fields. */
  strays: string[];
  /** What the plan assumes, in sentences. */
  notes: string[];
  /** Where negative indices count from. */
  width: number;
  /** How many columns the header spans, or Infinity if there is none. */
  named: number;
  notation: Notation;
  /** Whether the sample has numbers with flags, so that a column of nothing else is numbers too. */
  hasFlags: boolean;
  marks: MissingMarks;
  dtype: DType;
  firstLine: number;
  options: TableOptions;
}

const has = (column: Cell[], kind: Cell['kind']): boolean => column.some((cell) => cell.kind === kind);

const textsIn = (column: Cell[], kind: Cell['kind']): string[] =>
  column.filter((cell) => cell.kind === kind).map(({ text }) => text);

const isFlagged = ({ kind, text, isPlain }: Cell) => !isPlain && kind === 'value' && statusFlag.test(text);

/** Text, or a value like <5 that no option makes a number of. */
function isStray({ kind, text, isPlain }: Cell): boolean {
  if (isPlain || kind !== 'value' || parseText(text) !== undefined) return kind === 'text';
  const found = misspelling(partsOf(text).digits);
  return !!found && !found.remedy;
}

/** What the options ask for. A column of vectors is the matrix by itself, and the numbers beside it are labels. */
function chooseColumns(
  sample: Cell[][],
  count: number,
  width: number,
  names: string[] | undefined,
  options: TableOptions,
) {
  const { field } = options;
  if (field !== undefined && options.columns)
    throw optionFault(phrase`${mention('field')} and ${mention('columns')} both say what to read; pass one`);
  if (
    field !== undefined &&
    !/^\d+$/.test(field) &&
    !names?.some((name) => name.normalize() === field.normalize())
  )
    throw optionFault(phrase`the file has no column ${describe(field)}, which ${mention('field')} asks for`);
  const asked = field === undefined ? wholeVectors(options.columns, names ?? []) : [field];
  const { columns: given, exclude, labels } = select({ ...options, columns: asked }, count, names, width);
  const open = [...sample.keys()].filter((j) => !exclude.has(j) && !labels.has(j));
  const found = new Map(
    open.flatMap((j) => [vectorLength(sample[j]) ?? []].flat().map((length) => [j, length])),
  );
  const scalars = open.filter((j) => !found.has(j) && has(sample[j], 'value') && names?.[j] !== '');
  const main = given ? undefined : mainVector(found, scalars.length, names);
  const columns = main === undefined ? given : [main];
  const lengths = new Map([...found].filter(([j]) => columns?.includes(j)));
  const beside = options.columns || lengths.size === 0 ? [] : scalars;
  const listOf = (fields: number[]) => fields.map((j) => describe(names?.[j] || j)).join(', ');
  const isGuess = main !== undefined && beside.length > 0;
  const notes = isGuess
    ? [`Read the vectors in ${listOf([main])} as the matrix, and the numbers in ${listOf(beside)} as labels.`]
    : [];
  return { columns, exclude, labels, beside, lengths, notes };
}

export function planBody(layout: CsvLayout, names: string[] | undefined, options: TableOptions): BodyPlan {
  const count = names?.length ?? layout.data[0].fields;
  const named = layout.header && layout.header.width + Number(layout.form === 'short');
  // Without the empty columns that a spreadsheet leaves at the right.
  const width = Math.min(count, Math.max(named ?? 0, ...layout.data.map((row) => row.width)));
  const all = layout.data[0].cells
    .slice(0, count)
    .map((_, j) => layout.data.map(({ cells }) => cells[j]).filter(Boolean));
  const { columns, exclude, labels, beside, lengths, notes } = chooseColumns(
    all,
    count,
    width,
    names,
    options,
  );
  // Every role starts open. Memory that is not written to costs no time, which counts for millions of columns.
  const roles = new Uint8Array(count);
  const slots = new Uint8Array(count);
  if (!columns) slots.fill(1);
  const setAside = (j: number, as: number) => {
    roles[j] = as;
    slots[j] = 0;
  };
  if (names?.[0] === '' && count > 1 && !columns?.includes(0)) setAside(0, role.label);
  for (const j of columns ?? []) slots[j] = 1;
  for (const j of [...labels, ...beside]) setAside(j, role.label);
  for (const j of exclude) setAside(j, role.skip);
  for (const j of lengths.keys()) roles[j] = role.vector;

  const sample = all.map((column, j) => (slots[j] ? column : []));
  const mixed = [...sample.keys()].filter((j) => has(sample[j], 'value') && sample[j].some(isStray));
  return {
    roles,
    slots,
    lengths,
    names,
    order: columns,
    declared: labels,
    numeric: [...all.keys()].filter((j) => all[j].some(isNumeric)),
    mixed,
    strays: mixed.flatMap((j) => textsIn(sample[j], 'text')),
    notes,
    width,
    named: named ?? Infinity,
    notation: new Notation(
      sample.map((column) => textsIn(column, 'value')),
      options,
    ),
    hasFlags: sample.some((column) => column.some(isFlagged)),
    marks: new MissingMarks(options.missingValues),
    dtype: options.dtype ?? 'float64',
    firstLine: layout.data[0].line,
    options,
  };
}
