// The short cut for plain rows: a kernel parses many at once, and lists the cells that `BodyReader` must see.
import { isAscii, isUtf8 } from 'node:buffer';
import { view } from '../../core/matrix.js';
import { parseRows } from '../../kernels/native.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { isFault } from '../fault.js';
import { Field } from '../text/field.js';
import { carriageReturn, lineFeed } from '../text/splitter.js';
import type { BodyReader } from './body.js';
import { role } from './plan.js';

/** As in native/kernels/text/rows.h. */
const treatment = { skip: 0, parse: 1, list: 2, words: 3, labels: 4 };
const wordsPerListing = 5;

/** The fields of a row, the rows of a call and its listed cells are each held to this, which keeps their arrays small. */
const mostAtOnce = 2 ** 16;

/** A listed cell becomes a string, which takes as long as this many steps of a plain loop. */
const listedCost = 16;

export interface Stretch {
  rows: number;
  bytes: number;
  /** Whether a whole line follows that is not plain. */
  isBlocked: boolean;
}

/** The cells of a column with LF between them, and by their rows, those that were listed instead. */
interface Packed {
  text: string;
  others?: Map<number, string>;
}

export class PlainRows {
  private readonly fields: Int32Array;
  /** Where each field's numbers start in a row. */
  private readonly places: Int32Array;
  private readonly starts = new Int32Array(mostAtOnce + 1);
  private readonly listed = new Int32Array(wordsPerListing * mostAtOnce + 1);
  private readonly field = new Field();
  private packed = new Uint8Array(0);
  /** Once the text has proved not to be UTF-8, each cell is decoded by itself. */
  private isLegacy = false;

  /** After the first row. */
  static of(body: BodyReader): PlainRows | undefined {
    return body.rowLength > 0 && body.plan.roles.length <= mostAtOnce ? new PlainRows(body) : undefined;
  }

  private constructor(private readonly body: BodyReader) {
    this.fields = new Int32Array(2 * body.plan.roles.length);
    this.places = new Int32Array(body.plan.roles.length);
  }

  private treatmentOf(j: number): number {
    const as = this.body.plan.roles[j];
    if (as === role.number || as === role.vector) return treatment.parse;
    if (as === role.skip) return treatment.skip;
    if (this.isLegacy || (as !== role.text && as !== role.label)) return treatment.list;
    return this.body.holdsWords(j) ? treatment.words : treatment.labels;
  }

  /** Describes the fields by their present roles, and returns those of text. */
  private describeFields(): number[] {
    const { roles, slots, lengths } = this.body.plan;
    const texts: number[] = [];
    for (let j = 0, place = 0; j < roles.length; j++) {
      const width = roles[j] === role.vector ? (lengths.get(j) as number) : slots[j];
      this.fields[2 * j] = this.treatmentOf(j);
      this.fields[2 * j + 1] = width;
      this.places[j] = place;
      place += width;
      if (roles[j] === role.text || roles[j] === role.label) texts.push(j);
    }
    return texts;
  }

  /** What the kernel has packed of each of these fields, if it is UTF-8. */
  private unpack(fields: number[]): Map<number, Packed> | undefined {
    const columns = new Map<number, Packed>();
    const all = Buffer.from(this.packed.buffer);
    let start = 0;
    for (const j of fields) {
      const bytes = all.subarray(start, all.indexOf(carriageReturn, start));
      if (!isUtf8(bytes)) return undefined;
      columns.set(j, { text: bytes.toString(isAscii(bytes) ? 'latin1' : 'utf8') });
      start += bytes.length + 1;
    }
    return columns;
  }

  /** Adds the plain rows with which `text` starts to the body. The first is on `line`. */
  *read(text: Buffer, line: number): Task<Stretch> {
    const { body, starts, listed, field } = this;
    const { numbers, rowLength, rows: rowsAbove, plan } = body;
    // The kernel would let an empty percentage pass, and would not see a gap in a single column.
    const hasGap = plan.roles.length === 1 && line > body.lastLine + 1;
    if (hasGap || (!plan.options.missing && plan.roles.includes(role.percent)))
      return { rows: 0, bytes: 0, isBlocked: true };
    const room = numbers.room(rowLength);
    const texts = this.describeFields();
    if (texts.length > 0 && this.packed.length < text.length) this.packed = new Uint8Array(2 * text.length);
    // Half of the list is left for cells that are odd, and for threads that have more than their share.
    const fitting = Math.ceil(mostAtOnce / Math.max(1, 2 * texts.length));
    const most = Math.min(fitting, Math.floor(room.length / rowLength), body.rowsWanted);
    const { delimiter, missing } = plan.options;
    const parsed = yield parseRows(
      new Uint8Array(text.buffer, text.byteOffset, text.length),
      this.fields,
      delimiter.charCodeAt(0),
      plan.notation.byte,
      missing !== undefined,
      plan.marks.numbers,
      view(room.subarray(0, most * rowLength), most, rowLength, 'row'),
      starts,
      listed,
      this.packed,
    );
    const columns = this.unpack(parsed === 0 || this.isLegacy ? [] : texts);
    if (!columns) {
      this.isLegacy = true;
      return yield* this.read(text, line);
    }
    field.bytes = text;
    const readListed = (first: number, end: number) => {
      for (let at = 1 + wordsPerListing * first; at <= wordsPerListing * end; at += wordsPerListing) {
        const row = listed[at];
        const j = listed[at + 1];
        body.rows = rowsAbove + row;
        field.line = line + row;
        field.column = j + 1;
        field.start = listed[at + 2];
        field.end = listed[at + 3];
        field.quoted = listed[at + 4] === 1;
        const packed = columns.get(j);
        if (packed) {
          packed.others ??= new Map();
          packed.others.set(row, body.label(field));
        } else {
          const value = body.cell(field);
          if (plan.slots[j]) room[row * rowLength + this.places[j]] = value;
        }
      }
    };
    let rows = parsed;
    try {
      yield* inSlices(listed[0], readListed, listedCost);
    } catch (error) {
      if (!isFault(error)) throw error;
      // The row is read again in the usual way, which knows what to make of a fault.
      rows = body.rows - rowsAbove;
    }
    body.rows = rowsAbove;
    for (const [j, { text: cells, others }] of columns) body.textsOf(j).addLines(cells, parsed, rows, others);
    numbers.resize(numbers.length + rows * rowLength);
    body.endRows(rowsAbove + rows, rows > 0 ? line + rows - 1 : body.lastLine);
    if (rows < parsed) body.forgetRow();
    return { rows, bytes: starts[rows], isBlocked: rows < most && text.includes(lineFeed, starts[rows]) };
  }
}
