import { isUtf8 } from 'node:buffer';
import { describe } from '../../core/errors.js';
import { fault, mention, phrase } from '../fault.js';
import { fromWindows1252 } from './encoding.js';
import { point, scanNumber, scanned } from './numbers.js';

/** A field of text, without its quotes and padding. It is valid only during the call that gets it. */
export class Field {
  bytes: Buffer = Buffer.alloc(0);
  start = 0;
  end = 0;
  line = 1;
  /** Counts fields from 1. */
  column = 0;
  quoted = false;
  /** Whether the last `text` was not UTF-8. */
  private isLegacy = false;
  /** Whether spaces come before it, apart from the delimiter. */
  padded = false;

  /** The usual forms of a number, quickly. `parseText` knows the rest. */
  number(mark = point): number | undefined {
    return scanNumber(this.bytes, this.start, this.end, mark) === this.end ? scanned[0] : undefined;
  }

  /** As UTF-8, or as Windows-1252 if it is not valid UTF-8. */
  text(): string {
    let text = this.bytes.toString('utf8', this.start, this.end);
    this.isLegacy = text.includes('\ufffd') && !isUtf8(this.bytes.subarray(this.start, this.end));
    if (this.isLegacy) text = fromWindows1252(this.bytes.subarray(this.start, this.end));
    return this.quoted ? text.replaceAll('""', '"') : text.trim();
  }

  /** Text that is kept. A run of accents shows Cyrillic, Greek or Asian text in a code page of its own. */
  name(): string {
    const text = this.text();
    if (!this.isLegacy) return text;
    const bytes = this.bytes.subarray(this.start, this.end);
    if (!/[\x80-\xff]{4}/.test(bytes.toString('latin1'))) return text;
    const cause = `${describe(text)} is neither UTF-8 nor, it seems, Windows-1252`;
    throw fault(
      phrase`${cause}; name the code page, as in ${mention('encoding', 'windows-1251')}`,
      this.line,
      this.column,
    );
  }
}
