// Splits chunks of text into lines, or rows of fields. Only an unfinished field is carried from chunk to chunk.
import type { Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Input } from '../bytes/input.js';
import { fault } from '../fault.js';
import { Field } from './field.js';

const tab = 9;
export const lineFeed = 10;
export const carriageReturn = 13;
const space = 32;
const quote = 34;

/** What a byte may do, as bits. */
const pads = 1;
const endsField = 2;
const opens = 4;
const opensVector = 8;

/** The bytes that may lie between the brackets of a vector. */
const inVector = new Set(Buffer.from('0123456789+-.,eE '));

/** Bounds the memory and the rescanning that a stray quote or a binary file can cost. */
const maxFieldBytes = 1 << 20;

/** Comments, blank lines and rows of nothing but delimiters reach neither method. */
export interface RowReader {
  /** Once it is set, the rest of the text is passed over. */
  readonly isDone?: boolean;
  field(field: Field): void;
  endRow(fields: number, line: number): void;
  /** A short cut: takes bare numbers, each with the delimiter after it, and counts them. Returns where it stops. */
  takeNumbers?(field: Field, from: number, delimiter: number): number;
}

export interface Syntax {
  /** A space stands for any run of spaces and tabs. */
  delimiter: string;
  /** Whether quotes, and the brackets of a vector, keep a field together. */
  quotes: boolean;
  /** The character that makes the rest of a line a comment, where a field would start. */
  comment?: string;
  firstLine: number;
}

export class FieldSplitter {
  /** How many have ended. */
  rows = 0;
  private readonly field = new Field();
  private readonly roles = new Uint8Array(256);
  private readonly bySpaces: boolean;
  private readonly delimiter: number;
  private unfinished: Buffer = Buffer.alloc(0);
  /** The bytes of the latest chunks, in one buffer that is used again and again. */
  private room: Buffer = Buffer.alloc(0);
  /** Where in the text the next chunk starts, and where the current row does. */
  private pushed = 0;
  private rowStart = 0;
  rowLine: number;
  /** Bare empty fields at the start of the row, held back in case nothing else follows. */
  private empties = 0;
  private afterCarriageReturn = false;
  private inComment = false;

  constructor(
    syntax: Syntax,
    private readonly reader: RowReader,
  ) {
    const { roles } = this;
    this.field.line = this.rowLine = syntax.firstLine;
    this.delimiter = syntax.delimiter.charCodeAt(0);
    this.bySpaces = syntax.delimiter === ' ';
    roles[space] = roles[tab] = this.bySpaces ? pads | endsField : pads;
    roles[lineFeed] = roles[carriageReturn] = endsField;
    if (!this.bySpaces) roles[this.delimiter] = endsField;
    if (syntax.quotes) {
      roles[quote] = opens;
      for (const bracket of Buffer.from('[{')) roles[bracket] = opensVector;
    }
    if (syntax.comment) roles[syntax.comment.charCodeAt(0)] = opens;
  }

  /** How many of the bytes pushed come from the start of the current row on. */
  get rowBytes(): number {
    return this.pushed - this.rowStart;
  }

  get isBetweenRows(): boolean {
    return this.rowBytes === 0 && !this.afterCarriageReturn;
  }

  /** After the last chunk, the number of the text's last line. */
  lines = 0;

  /** Between rows, counts lines that were read in another way. */
  passLines(count: number): void {
    this.field.line = this.rowLine += count;
    this.rows += count;
  }

  push(chunk: Buffer, last: boolean): void {
    // One line end closes the last row. Another, past `length`, stops every scan without a test of bounds.
    const carried = this.unfinished.length;
    const length = carried + chunk.length + Number(last);
    if (length >= this.room.length) this.room = Buffer.allocUnsafe(2 * length + 1);
    const bytes = this.room.subarray(0, length + 1);
    bytes.set(this.unfinished);
    bytes.set(chunk, carried);
    bytes[length] = lineFeed;
    if (last) bytes[length - 1] = lineFeed;
    const offset = this.pushed - carried;
    if (last) this.lines = this.rowLine - Number(this.rowBytes === 0);
    this.pushed += chunk.length;
    this.field.bytes = bytes;
    const at = this.split(bytes, length, offset);
    this.unfinished = bytes.subarray(at, length);
    if (this.empties > maxFieldBytes)
      throw fault(`this row starts with over ${maxFieldBytes} empty fields`, this.field.line);
    if (this.unfinished.length > (last ? 0 : maxFieldBytes)) {
      const open = bytes[this.skipPadding(bytes, at)] === quote;
      const cause = open ? 'this quote is never closed' : `a field is longer than ${maxFieldBytes} bytes`;
      throw fault(cause, this.field.line, this.field.column + this.empties + 1);
    }
  }

  /** Returns where the unfinished field starts. */
  private split(bytes: Buffer, length: number, offset: number): number {
    const { roles } = this;
    let at = 0;
    while (at < length) {
      if (this.afterCarriageReturn) {
        this.afterCarriageReturn = false;
        if (bytes[at] === lineFeed) this.rowStart = offset + ++at;
        if (at === length) break;
      }
      if (this.reader.takeNumbers && this.empties === 0)
        at = this.reader.takeNumbers(this.field, at, this.delimiter);
      const start = this.skipPadding(bytes, at);
      this.field.padded = start > at;
      let stop = start;
      if (roles[bytes[start]] === opens || this.inComment) {
        const quoted = bytes[start] === quote && !this.inComment;
        stop = quoted ? this.takeQuoted(bytes, start, length) : this.skipComment(bytes, start, length);
        if (stop === length) return quoted ? at : length;
      } else {
        if (roles[bytes[start]] === opensVector) stop = this.skipVector(bytes, start, length);
        while ((roles[bytes[stop]] & endsField) === 0) stop++;
        if (stop === length) return at;
        let end = stop;
        while (end > start && roles[bytes[end - 1]] === pads) end--;
        if (end > start || (this.field.column > 0 && !this.bySpaces)) this.emit(start, end, false);
        else this.empties++;
      }
      const byte = bytes[stop];
      at = stop + 1;
      if (byte !== lineFeed && byte !== carriageReturn) continue;
      this.endLine(byte);
      this.rowStart = offset + at;
      if (this.reader.isDone) break;
    }
    return length;
  }

  private skipPadding(bytes: Buffer, from: number): number {
    let at = from;
    while (this.roles[bytes[at]] & pads) at++;
    return at;
  }

  /** Returns where a vector like [1,2] closes, `length` if more text is needed, or else `opening`. */
  private skipVector(bytes: Buffer, opening: number, length: number): number {
    let at = opening + 1;
    while (inVector.has(bytes[at])) at++;
    // In ASCII, each closing bracket comes two after its opening one.
    return at === length || bytes[at] === bytes[opening] + 2 ? at : opening;
  }

  private skipComment(bytes: Buffer, from: number, length: number): number {
    let at = from;
    while (bytes[at] !== lineFeed && bytes[at] !== carriageReturn) at++;
    this.inComment = at === length;
    return at;
  }

  /** Returns where the field stops, or `length` if more text is needed. */
  private takeQuoted(bytes: Buffer, opening: number, length: number): number {
    let end = opening + 1;
    let lines = 0;
    for (; end < length; end++) {
      const byte = bytes[end];
      if (byte > quote) continue;
      if (byte === quote) {
        if (bytes[end + 1] !== quote) break;
        end++;
      } else if (byte === lineFeed || (byte === carriageReturn && bytes[end + 1] !== lineFeed)) lines++;
    }
    if (end >= length) return length;
    const next = this.bySpaces ? end + 1 : this.skipPadding(bytes, end + 1);
    let stop = next;
    while ((this.roles[bytes[stop]] & endsField) === 0) stop++;
    if (stop === length) return length;
    const { field } = this;
    if (stop > next) {
      // On one line this is text that starts with a quotation. Over several, a stray quote has eaten rows.
      if (lines > 0) throw fault('this quote is not closed', field.line, field.column + this.empties + 1);
      this.emit(opening, stop, false);
    } else this.emit(opening + 1, end, true);
    field.line += lines;
    return stop;
  }

  private emit(start: number, end: number, quoted: boolean): void {
    const { field, reader } = this;
    for (; this.empties > 0; this.empties--) {
      field.start = field.end = start;
      field.quoted = false;
      field.column++;
      reader.field(field);
    }
    field.start = start;
    field.end = end;
    field.quoted = quoted;
    field.column++;
    reader.field(field);
  }

  private endLine(byte: number): void {
    const { field } = this;
    if (field.column > 0) {
      this.reader.endRow(field.column, field.line);
      this.rows++;
    }
    field.column = this.empties = 0;
    this.rowLine = ++field.line;
    this.afterCarriageReturn = byte === carriageReturn;
  }
}

/** More than any line that is read for its content. */
const maxLineBytes = 1 << 12;

/** Takes lines while `wanted` asks for more. It gets each line's start, one character to a byte. */
export function* takeLines(input: Input, wanted: (line: string) => boolean): Task {
  let line = '';
  let previous = 0;
  for (let piece = yield* input.take(); piece; piece = yield* input.take()) {
    for (let at = 0; at < piece.length; previous = piece[at++]) {
      const byte = piece[at];
      if (byte === lineFeed && previous === carriageReturn) continue;
      if (byte !== lineFeed && byte !== carriageReturn) {
        if (line.length < maxLineBytes) line += String.fromCharCode(byte);
      } else if (wanted(line)) line = '';
      else {
        input.putBack([piece.subarray(at + 1)]);
        if (byte === carriageReturn && (yield* input.peek(1))[0] === lineFeed) input.skip(1);
        return;
      }
    }
  }
  if (line !== '') wanted(line);
}

/** Feeds `splitter` until the text ends, which it returns, or `enough` says so. Then it leaves the input as it was. */
export function* previewText(
  input: Input,
  splitter: FieldSplitter,
  enough: (held: number) => boolean,
): Task<boolean> {
  const seen: Buffer[] = [];
  try {
    for (let held = 0; !enough(held); held += seen[seen.length - 1].length) {
      const piece = yield* input.take(tuning.openingBytes);
      if (piece) seen.push(piece);
      splitter.push(piece ?? Buffer.alloc(0), !piece);
      if (!piece) return true;
    }
    return false;
  } finally {
    input.putBack(seen);
  }
}

/** `between` may give work to do after each piece. */
export function* readText(input: Input, splitter: FieldSplitter, between?: () => Task | undefined): Task {
  for (;;) {
    const piece = yield* input.take(splitter.rows < 2 ? tuning.openingBytes : undefined);
    if (!piece) break;
    splitter.push(piece, false);
    const work = between?.();
    if (work) yield* work;
  }
  splitter.push(Buffer.alloc(0), true);
}
