// JSON and JSON Lines: finds the rows, which are the values of the text, the entries of a list, or those of a list in an object.
import { describe } from '../../core/errors.js';
import type { Task } from '../../kernels/task.js';
import type { Input } from '../bytes/input.js';
import { listOf } from '../damage.js';
import { fault, mention, phrase } from '../fault.js';
import type { PlacedFile, Reading } from '../matrix-file.js';
import { afterFirstValue } from './opening.js';
import { addMember, readMember, readRow } from './row.js';
import { type Cell, endOfText, JsonScanner, marks, nested } from './scanner.js';
import { RowTable } from './table.js';

/** A first value that is longer than this is taken for the whole file, unless the format is 'jsonl'. */
const openingBytes = 2 ** 19;

/** Rows are looked for under names of so many parts, such as result.points. */
const deepestRows = 3;

class JsonReader {
  private readonly scanner: JsonScanner;
  private readonly table: RowTable;
  private readonly notes: string[] = [];
  /** Where the file is one object: the member that holds the rows, the others, and the bytes of those. */
  private chosen?: string;
  private readonly others = new Map<string, Cell>();
  private otherBytes = 0;
  private readonly field?: string;

  /** `reading` is the reader's own copy. */
  constructor(
    input: Input,
    private readonly reading: Reading,
  ) {
    this.scanner = new JsonScanner(input, reading.limit);
    this.table = new RowTable(reading);
    this.field = reading.field;
  }

  private *takeRow(): Task {
    const { scanner } = this;
    yield* scanner.next();
    const { line } = scanner;
    yield* this.table.add(yield* scanner.read(() => readRow(scanner)), line, scanner.position);
  }

  /** Runs `take` at each entry of the list or object that starts here, until `maxRows` are read. */
  private *eachEntry(start: number, end: number, take: () => Task<unknown>): Task {
    const { scanner, table } = this;
    if (yield* scanner.read(() => scanner.takes(start) && scanner.takes(end))) return;
    do yield* take();
    while (!table.isFull && (yield* scanner.read(() => scanner.continues(end))));
  }

  private takeRows(): Task {
    return this.eachEntry(marks.array, marks.arrayEnd, () => this.takeRow());
  }

  /** Whether a list of lists or of records starts here. */
  private isAtRows(): Task<boolean> {
    const { scanner } = this;
    return scanner.read(
      () => scanner.takes(marks.array) && [marks.array, marks.object].includes(scanner.peek()),
      true,
    );
  }

  /** Whether `field` allows the rows that start here: it may name their list, or a member of their records. */
  private *areWanted(name: string): Task<boolean> {
    const { scanner, field } = this;
    if (field === undefined || field === name) return true;
    const first = yield* scanner.read(() => scanner.takes(marks.array) && readRow(scanner), true);
    return first && first.form === 'record' && first.members.has(field);
  }

  /** Members beside the rows are held, so together they may be no longer than one row. */
  private *holdMember(name: string): Task {
    const { scanner } = this;
    const start = scanner.position;
    const found = yield* scanner.read(() => readMember(scanner, name, new Map()));
    this.otherBytes += scanner.position - start;
    scanner.requireRoom(this.otherBytes);
    for (const [key, cell] of found) addMember(scanner, key, cell, this.others);
  }

  /** `path` has the names of the objects around it. */
  private *takeMember(path: string[] = []): Task {
    const { scanner, chosen, others } = this;
    const inner = [...path, yield* scanner.read(() => scanner.name())];
    const name = inner.join('.');
    // A schema lists the columns, and has no rows.
    const mayHoldRows = chosen === undefined && inner.length < deepestRows && name !== 'schema';
    if (mayHoldRows && (yield* scanner.next()) === marks.object)
      return yield* this.eachEntry(marks.object, marks.objectEnd, () => this.takeMember(inner));
    if (!(yield* this.isAtRows())) return yield* this.holdMember(name);
    if (chosen !== undefined && this.field === undefined)
      throw scanner.fault(
        phrase`both ${describe(chosen)} and ${describe(name)} hold rows; choose one, as with ${mention('field', chosen)}`,
      );
    if (chosen !== undefined || !(yield* this.areWanted(name))) {
      addMember(scanner, name, nested, others);
      return yield* this.eachEntry(marks.array, marks.arrayEnd, () => scanner.read(() => scanner.cell()));
    }
    this.chosen = name;
    if (this.field === name) this.reading.field = undefined;
    const names = others.get('columns');
    if (Array.isArray(names)) this.table.names = names.map(String);
    const index = others.get('schema.primaryKey');
    if (Array.isArray(index)) this.table.index = index;
    yield* this.takeRows();
  }

  /** An object with no list of rows in it. Its members may as well be columns, rows by their names, or a flattened matrix. */
  private *takeLoneRecord(line: number): Task {
    const members = this.others;
    const names = [...members.keys()];
    const lists = names.filter((name) => Array.isArray(members.get(name)));
    const isDoubtful =
      lists.length === 0 ? names.some((name) => name.includes('.')) : lists.length > 1 || lists[0] === 'data';
    if (isDoubtful && this.field === undefined) {
      const asRecord = lists.length > 0 ? mention('field', lists[0]) : mention('format', 'jsonl');
      throw fault(
        phrase`the file is one object, whose members may be columns or rows; write it as a list of rows or records (in pandas, with orient='records'), or if it is one row, pass ${asRecord}`,
        line,
      );
    }
    this.notes.push('The file is one record, which was read as one row.');
    yield* this.table.add({ form: 'record', members }, line, this.scanner.position);
  }

  /** An object that is the whole file, such as a service's response. */
  private *takeObject(): Task {
    const { line } = this.scanner;
    yield* this.eachEntry(marks.object, marks.objectEnd, () => this.takeMember());
    const { chosen, others } = this;
    if (chosen === undefined) return yield* this.takeLoneRecord(line);
    if (this.table.names) others.delete('columns');
    if (others.size > 0)
      this.notes.push(`Read the rows in ${describe(chosen)}, and left out ${listOf([...others.keys()])}.`);
  }

  /** The text is one value, which holds the rows. */
  private *takeDocument(): Task {
    const { scanner } = this;
    if ((yield* scanner.next()) === marks.object) yield* this.takeObject();
    else {
      if (!(yield* this.isAtRows()))
        this.notes.push('The file is one list of values, which was read as a column.');
      yield* this.takeRows();
    }
    if (this.table.isFull || (yield* scanner.next()) === endOfText) return;
    throw scanner.fault(
      phrase`more follows the first value; if each line is a row, pass ${mention('format', 'jsonl')}`,
    );
  }

  /** Each value of the text is a row, or a list of rows. */
  private *takeLines(): Task {
    while (!this.table.isFull && (yield* this.scanner.next()) !== endOfText)
      yield* (yield* this.isAtRows()) ? this.takeRows() : this.takeRow();
  }

  *read(isDocument: boolean): Task<PlacedFile> {
    yield* isDocument ? this.takeDocument() : this.takeLines();
    return yield* this.table.finish(this.notes);
  }
}

/** `isLines` says that the text is JSON Lines, even if it has only one. */
export function* readJson(input: Input, isLines: boolean, reading: Reading): Task<PlacedFile> {
  const opening = isLines ? '' : (yield* input.peek(openingBytes)).toString('latin1');
  const isDocument = /^\s*[[{]/.test(opening) && !afterFirstValue(opening)?.trim();
  return yield* new JsonReader(input, { ...reading }).read(isDocument);
}
