// A file as `regress` and `predict` see it: numbers and text alike, with its gaps, and every column under a name.
import { shortened } from '../../core/text.js';
import type { LabelColumn } from '../../io/matrix-file.js';
import type { TableLike } from '../../models/regression/table.js';
import { concerning } from '../terminal/failure.js';
import type { Stage } from '../terminal/session.js';
import { readTable } from './read.js';
import { type ReadValues, readFlags } from './read-flags.js';
import { labelName, type Table } from './table.js';

const { missing: _missing, columns: _columns, ...flags } = readFlags;
/** A row with a missing cell is never filled in, and the command chooses the columns. */
export const namedFlags = flags;

export class NamedTable {
  /** The columns of text, in which a mark for a missing cell is empty. */
  readonly labels: (LabelColumn & { name: string })[];

  private constructor(
    readonly input: Table,
    marks: string[],
  ) {
    input.usesText = true;
    const isMark = new Set(marks);
    this.labels = input.labels.map((label) => ({
      ...label,
      name: labelName(label),
      values: label.values.map((value) => (isMark.has(value) ? '' : value)),
    }));
  }

  static async read(path: string, values: ReadValues, stage: Stage): Promise<NamedTable> {
    const input = await readTable(path, { ...values, columns: undefined, missing: 'keep' }, stage, {
      everyColumn: true,
    });
    return new NamedTable(input, values['missing-values'] ?? []);
  }

  /** In the file's order. */
  names(): string[] {
    const { input, labels } = this;
    const numbers = input.names().map((name, j) => ({ name, column: input.file.placing?.places[j] ?? j }));
    return [...numbers, ...labels].sort((a, b) => a.column - b.column).map(({ name }) => name);
  }

  /** The name of the column that `flag` gave, by its name or its index. */
  nameFor(column: string, flag: string): string {
    const { input } = this;
    const label = input.columnNames?.includes(column) ? undefined : input.labelFor(column);
    return label ? labelName(label) : input.nameOf(input.columnFor(column, flag));
  }

  /** Runs `work` on the table, and gives an error the row's number in the file. */
  use<T>(work: (table: TableLike) => Promise<T>): Promise<T> {
    const { input, labels } = this;
    return concerning(input.title, () =>
      work({ matrix: input.matrix, columnNames: input.names(), labels }).catch((cause: Error) => {
        if (cause.name === 'AbortError') throw cause;
        const numbered = (_: string, row: string) => `data row ${input.rowNumber(Number(row))} of column`;
        throw new Error(cause.message.replace(/\brow (\d+) of column/, numbered), { cause });
      }),
    );
  }

  /** A note for each of these columns that has a level which looks like a mark for a missing cell. */
  suspectLevels(names: string[]): string[] {
    return this.labels.flatMap(({ name, values }) => {
      const mark = names.includes(name) && values.find((value) => /^(N\/?A|NaN|null|NULL|\?)$/.test(value));
      return mark
        ? `${shortened(name)} has the level ${mark}. If that marks a missing cell, pass --missing-values '${mark}'`
        : [];
    });
  }
}
