// Takes the names from the header, and hands the rows below it to the body's reader.
import { tooLarge } from '../../core/errors.js';
import type { MemoryLimit } from '../memory-limit.js';
import type { Delimiter } from '../options.js';
import type { Field } from '../text/field.js';
import type { RowReader } from '../text/splitter.js';
import { Assembler } from './assembler.js';
import { BodyReader } from './body.js';
import { unguarded } from './formula.js';
import type { CsvLayout } from './guess/above.js';
import { loneMark } from './guess/header.js';
import { PlainRows } from './plain-rows.js';
import { planBody, type TableOptions } from './plan.js';
import { TextStore } from './text-store.js';

/** Work that is done once for every column stays short of stalling a server. */
const maxColumns = 1 << 22;

/** The arrays that say what each field is, and where it goes. */
const bytesPerField = 16;

/** "# a" in a comment is the name a, but "# of rooms" and "#id" are names as they stand. */
function withoutCommentMark([first, ...rest]: string[], delimiter: Delimiter): string[] {
  if (loneMark.test(first)) return delimiter === ' ' ? rest : [first, ...rest];
  return [first.replace(/^(#+|\/\/)\s+(?!\s|of )/, ''), ...rest];
}

export class TableReader implements RowReader {
  private readonly store: TextStore;
  private readonly header: string[] = [];
  /** Undefined until the first row of data. */
  body?: BodyReader;
  assembler?: Assembler;
  /** Whether its rows have had their chance to be counted ahead. */
  isCounted = false;
  private shortCut?: PlainRows;
  /** The line on which the current row starts, until the data does. */
  private line = 0;

  constructor(
    private readonly layout: CsvLayout,
    private readonly options: TableOptions,
    readonly limit: MemoryLimit,
  ) {
    this.store = new TextStore(limit);
    const widest = [layout.header, layout.data[0]].find((row) => row && row.fields > maxColumns);
    if (widest) throw tooLarge(`line ${widest.line}: a table may have ${maxColumns} columns`);
    limit.take(bytesPerField * layout.data[0].fields, 'this table');
  }

  get isDone(): boolean {
    return this.body?.rowsWanted === 0;
  }

  get plainRows(): PlainRows | undefined {
    this.shortCut ??= this.body && PlainRows.of(this.body);
    return this.shortCut;
  }

  field(field: Field): void {
    if (!this.body) {
      if (field.column === 1) this.line = field.line;
      if (this.line === this.layout.header?.line) this.addName(field);
      if (this.line < this.layout.data[0].line) return;
      this.body = new BodyReader(planBody(this.layout, this.names(), this.options), this.store);
      this.assembler = new Assembler(this.body, this.store);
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
    const given = layout.form === 'commented' ? withoutCommentMark(header, this.options.delimiter) : header;
    const names = layout.form === 'short' ? [''].concat(given) : given;
    // A first row that is too long is an error of that row, so only its empty fields add columns.
    const { fields, width } = layout.data[0];
    return width > names.length || fields <= names.length
      ? names
      : names.concat(Array(fields - names.length).fill(''));
  }
}
