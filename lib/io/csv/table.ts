// Takes the names from the header, and plans how the rows below are read.
import { tooLarge } from '../../core/errors.js';
import type { MemoryLimit } from '../memory-limit.js';
import type { Delimiter, ReadOptions } from '../options.js';
import { select } from '../selection.js';
import type { Field } from '../text/field.js';
import type { RowReader } from '../text/splitter.js';
import { Assembler } from './assembler.js';
import { type BodyPlan, BodyReader, role } from './body.js';
import { unguarded } from './formula.js';
import type { CsvLayout } from './layout.js';
import { looksGrouped, Notation } from './notation.js';
import { TextStore } from './text-store.js';

type TableOptions = ReadOptions & { delimiter: Delimiter };

/** Work that is done once for every column stays short of stalling a server. */
const maxColumns = 1 << 22;

/** "# a" in a comment is the name a, but "# of rooms" and "#id" are names as they stand. */
function withoutCommentMark([first, ...rest]: string[], delimiter: Delimiter): string[] {
  if (/^(#+|%|\/\/)$/.test(first)) return delimiter === ' ' ? rest : [first, ...rest];
  return [first.replace(/^(#+|\/\/)\s+(?!\s|of )/, ''), ...rest];
}

export class TableReader implements RowReader {
  private readonly store: TextStore;
  private readonly header: string[] = [];
  private body?: BodyReader;
  /** Undefined until the first row of data. */
  assembler?: Assembler;
  /** The line on which the current row starts, until the data does. */
  private line = 0;

  constructor(
    private readonly layout: CsvLayout,
    private readonly options: TableOptions,
    limit: MemoryLimit,
  ) {
    this.store = new TextStore(limit);
    for (const row of [layout.header, layout.data[0]])
      if (row && row.fields > maxColumns)
        throw tooLarge(`line ${row.line}: a table may have ${maxColumns} columns`);
  }

  field(field: Field): void {
    if (!this.body) {
      if (field.column === 1) this.line = field.line;
      if (this.line === this.layout.header?.line) this.addName(field);
      if (this.line < this.layout.data[0].line) return;
      const plan = this.makePlan();
      this.body = new BodyReader(plan, this.store);
      this.assembler = new Assembler(plan, this.body, this.store);
    }
    this.body.field(field);
  }

  private addName(field: Field): void {
    const continues = this.layout.header?.aligned && field.column > 1 && !field.padded;
    const name = continues ? `${this.header.pop()} ${field.name()}` : unguarded(field.name());
    this.header.push(this.store.keep(name));
  }

  takeNumbers(field: Field, from: number, delimiter: number): number {
    return this.body ? this.body.takeNumbers(field, from, delimiter) : from;
  }

  endRow(fields: number, line: number): void {
    this.body?.endRow(fields, line);
  }

  /** One for each field of a row of data. */
  private names(): string[] | undefined {
    const { layout, header } = this;
    if (!layout.header) return undefined;
    const given = layout.commentedHeader ? withoutCommentMark(header, this.options.delimiter) : header;
    const names = layout.shortHeader ? [''].concat(given) : given;
    // A first row that is too long is an error of that row, so only its empty fields add columns.
    const { fields, width } = layout.data[0];
    return width > names.length || fields <= names.length
      ? names
      : names.concat(Array(fields - names.length).fill(''));
  }

  private makePlan(): BodyPlan {
    const { layout, options } = this;
    const names = this.names();
    const count = names?.length ?? layout.data[0].fields;
    const named = layout.header && layout.header.width + Number(layout.shortHeader);
    // Without the empty columns that a spreadsheet leaves at the right.
    const width = Math.min(count, Math.max(named ?? 0, ...layout.data.map((row) => row.width)));
    const { columns, exclude, labels } = select(options, count, names, width);
    // Every role starts open. Memory that is not written to costs no time, which counts for millions of columns.
    const [roles, optional, slots] = [0, 1, 2].map(() => new Uint8Array(count));
    (columns ? optional : slots).fill(1);
    if (names?.[0] === '' && count > 1) [roles[0], slots[0]] = [role.label, 0];
    for (const j of columns ?? []) [roles[j], optional[j], slots[j]] = [role.number, 0, 1];
    for (const j of labels) [roles[j], slots[j]] = [role.label, 0];
    for (const j of exclude) [roles[j], slots[j]] = [role.skip, 0];

    const sample: string[][] = [];
    for (const { cells } of layout.data)
      for (const [j, { kind, text }] of cells.entries()) {
        sample[j] ??= [];
        if (kind === 'value' && slots[j]) sample[j].push(text);
      }
    const doubtsPoints = options.delimiter === ';' || sample.some(looksGrouped);
    const notation = new Notation(options.decimal, sample.flat(), doubtsPoints);
    return {
      roles,
      slots,
      names,
      order: columns,
      declared: labels,
      width,
      delimiter: options.delimiter,
      named: named ?? Infinity,
      optional,
      notation,
      firstLine: layout.data[0].line,
      laterStart: layout.laterStart,
      missing: options.missing,
    };
  }
}
