// Splits chunks of text into rows of fields. Only an unfinished field is carried from chunk to chunk.
import { fault } from './file.js';
import { parseNumber } from './numbers.js';
import type { ChunkReader } from './text.js';

const [tab, lineFeed, carriageReturn, space, quote] = [9, 10, 13, 32, 34];

/** Bounds the memory and the rescanning that a stray quote or a binary file can cost. */
const maxFieldBytes = 1 << 20;

/** The field just found, without its quotes and padding. It is valid only during the call that gets it. */
export interface Field {
  readonly line: number;
  /** Counts fields from 1. */
  readonly column: number;
  readonly quoted: boolean;
  text(): string;
  /** Undefined unless the whole field is a number. */
  number(): number | undefined;
}

/** Blank lines and comments reach neither method. */
export interface RowReader {
  field(field: Field): void;
  endRow(fields: number, line: number): void;
}

export interface Syntax {
  /** A space stands for any run of spaces and tabs. */
  delimiter: string;
  quotes: boolean;
  /** The character that makes the rest of a line a comment, where a field would start. */
  comment?: string;
}

export class FieldSplitter implements ChunkReader, Field {
  line = 1;
  column = 0;
  quoted = false;
  private bytes: Buffer = Buffer.alloc(0);
  private start = 0;
  private end = 0;
  private unfinished: Buffer = this.bytes;
  private afterCarriageReturn = false;
  private inComment = false;
  private readonly delimiter: number;
  private readonly quote: number;
  private readonly comment: number;

  constructor(
    syntax: Syntax,
    private readonly reader: RowReader,
  ) {
    this.delimiter = syntax.delimiter.charCodeAt(0);
    this.quote = syntax.quotes ? quote : -1;
    this.comment = syntax.comment?.charCodeAt(0) ?? -1;
  }

  text(): string {
    const text = this.bytes.toString('utf8', this.start, this.end);
    return this.quoted ? text.replaceAll('""', '"') : text.trim();
  }

  number(): number | undefined {
    const value = parseNumber(this.bytes, this.start, this.end);
    if (value !== undefined) return value;
    // Padding inside quotes, or of a kind outside ASCII.
    const trimmed = Buffer.from(this.text().trim());
    return parseNumber(trimmed, 0, trimmed.length);
  }

  push(chunk: Buffer, last: boolean): void {
    // With a line end after the last field, every field ends in a delimiter or a line end.
    const bytes = Buffer.concat([this.unfinished, chunk, Buffer.from(last ? '\n' : '')]);
    this.bytes = bytes;
    let at = 0;
    while (at < bytes.length) {
      if (this.afterCarriageReturn) {
        this.afterCarriageReturn = false;
        if (bytes[at] === lineFeed && ++at === bytes.length) break;
      }
      const next = this.inComment ? this.skipComment(at) : this.takeField(at);
      if (next < 0) break;
      at = next;
    }
    this.unfinished = bytes.subarray(at);
    if (this.unfinished.length > (last ? 0 : maxFieldBytes)) {
      const open = bytes[this.skipPadding(at)] === this.quote;
      const cause = open ? 'this quote is never closed' : `a field is longer than ${maxFieldBytes} bytes`;
      throw fault(cause, this.line, this.column + 1);
    }
  }

  private isPadding(byte: number): boolean {
    return byte === space || (byte === tab && this.delimiter !== tab);
  }

  private endsField(byte: number): boolean {
    if (byte === this.delimiter || byte === lineFeed || byte === carriageReturn) return true;
    return byte === tab && this.delimiter === space;
  }

  private skipPadding(from: number): number {
    let at = from;
    while (at < this.bytes.length && this.isPadding(this.bytes[at])) at++;
    return at;
  }

  private skipComment(from: number): number {
    const { bytes } = this;
    let at = from;
    while (at < bytes.length && bytes[at] !== lineFeed && bytes[at] !== carriageReturn) at++;
    this.inComment = at === bytes.length;
    return at;
  }

  /** Takes one field and the byte that ends it. Returns where the next starts, or -1 if more text is needed. */
  private takeField(from: number): number {
    const { bytes } = this;
    const start = this.skipPadding(from);
    if (start === bytes.length) return -1;
    if (bytes[start] === this.comment) return this.skipComment(start);
    if (bytes[start] === this.quote) return this.takeQuoted(start + 1);
    let stop = start;
    while (stop < bytes.length && !this.endsField(bytes[stop])) stop++;
    if (stop === bytes.length) return -1;
    let end = stop;
    while (end > start && this.isPadding(bytes[end - 1])) end--;
    const { delimiter } = this;
    if (end > start || (delimiter !== space && (this.column > 0 || bytes[stop] === delimiter)))
      this.emit(start, end, false);
    return this.pass(stop);
  }

  private takeQuoted(start: number): number {
    const { bytes } = this;
    let end = bytes.indexOf(quote, start);
    while (end >= 0 && bytes[end + 1] === quote) end = bytes.indexOf(quote, end + 2);
    if (end < 0) return -1;
    const stop = this.delimiter === space ? end + 1 : this.skipPadding(end + 1);
    if (stop === bytes.length) return -1;
    if (!this.endsField(bytes[stop]))
      throw fault('text follows the closing quote of this field', this.line, this.column + 1);
    this.emit(start, end, true);
    for (let at = start; at < end; at++) {
      if (bytes[at] === lineFeed || (bytes[at] === carriageReturn && bytes[at + 1] !== lineFeed)) this.line++;
    }
    return this.pass(stop);
  }

  private emit(start: number, end: number, quoted: boolean): void {
    this.start = start;
    this.end = end;
    this.quoted = quoted;
    this.column++;
    this.reader.field(this);
  }

  /** Steps over a delimiter or a line end. */
  private pass(at: number): number {
    const byte = this.bytes[at];
    if (byte === lineFeed || byte === carriageReturn) {
      if (this.column > 0) this.reader.endRow(this.column, this.line);
      this.column = 0;
      this.line++;
      this.afterCarriageReturn = byte === carriageReturn;
    }
    return at + 1;
  }
}
