// Plans how the rows of data are read, from the names, the options and the sample.
import type { DType } from '../../core/arrays.js';
import type { Delimiter, ReadOptions } from '../options.js';
import { select } from '../selection.js';
import { entriesOf, MissingMarks, statusFlag } from '../text/cell-kinds.js';
import type { CsvLayout } from './layout.js';
import { looksGrouped, Notation } from './notation.js';
import type { Cell } from './sample.js';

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
  /** The fields in which the sample has both text and numbers. */
  mixed: number[];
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
  laterStart?: number;
  options: TableOptions;
}

/** Lists of integers whose lengths differ are a record's tags, and stay text. */
function vectorLength(column: Cell[]): number | undefined {
  const vectors = column.filter(({ kind }) => kind === 'vector');
  if (vectors.length <= column.filter(({ kind }) => kind === 'text' || kind === 'value').length)
    return undefined;
  const lengths = vectors.map(({ text }) => entriesOf(text)?.length);
  const isMeasured = vectors.some(({ text }) => text.includes('.'));
  return isMeasured || new Set(lengths).size === 1 ? lengths[0] : undefined;
}

export function notationOf(columns: Cell[][], { decimal, delimiter }: TableOptions): Notation {
  const values = columns.map((cells) => cells.filter(({ kind }) => kind === 'value').map(({ text }) => text));
  return new Notation(decimal, values.flat(), delimiter === ';' || values.some(looksGrouped));
}

export function planBody(layout: CsvLayout, names: string[] | undefined, options: TableOptions): BodyPlan {
  const count = names?.length ?? layout.data[0].fields;
  const named = layout.header && layout.header.width + Number(layout.shortHeader);
  // Without the empty columns that a spreadsheet leaves at the right.
  const width = Math.min(count, Math.max(named ?? 0, ...layout.data.map((row) => row.width)));
  const asked =
    options.field === undefined ? options.columns : [...new Set(options.columns).add(options.field)];
  const { columns, exclude, labels } = select({ ...options, columns: asked }, count, names, width);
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
  for (const j of labels) setAside(j, role.label);
  for (const j of exclude) setAside(j, role.skip);

  const sample = layout.data[0].cells.map((_, j) =>
    slots[j] ? layout.data.flatMap(({ cells }) => cells[j] ?? []) : [],
  );
  const lengths = new Map<number, number>();
  for (const [j, column] of sample.entries()) {
    const length = vectorLength(column);
    if (length === undefined) continue;
    lengths.set(j, length);
    roles[j] = role.vector;
  }
  const has = (j: number, kind: Cell['kind']) => sample[j].some((cell) => cell.kind === kind);
  return {
    roles,
    slots,
    lengths,
    names,
    order: columns,
    declared: labels,
    mixed: [...sample.keys()].filter((j) => has(j, 'text') && has(j, 'value')),
    width,
    named: named ?? Infinity,
    notation: notationOf(sample, options),
    hasFlags: sample.flat().some(({ kind, text }) => kind === 'value' && statusFlag.test(text)),
    marks: new MissingMarks(options.missingValues),
    dtype: options.dtype ?? 'float64',
    firstLine: layout.data[0].line,
    laterStart: layout.laterStart,
    options,
  };
}
