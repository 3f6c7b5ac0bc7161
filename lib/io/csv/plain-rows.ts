// The short cut for plain rows: a kernel parses many at once, and lists the cells that `BodyReader` must see.
import { view } from '../../core/matrix.js';
import { parseRows } from '../../kernels/native.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { isFault } from '../fault.js';
import { Field } from '../text/field.js';
import { lineFeed } from '../text/splitter.js';
import type { BodyReader } from './body.js';
import { role } from './plan.js';

/** As in native/kernels/text/rows.h. */
const treatment = { skip: 0, parse: 1, list: 2 };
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

export class PlainRows {
  private readonly fields: Int32Array;
  /** Where each field's numbers start in a row. */
  private readonly places: Int32Array;
  private readonly starts = new Int32Array(mostAtOnce + 1);
  private readonly listed = new Int32Array(wordsPerListing * mostAtOnce + 1);
  private readonly field = new Field();

  /** After the first row. */
  static of(body: BodyReader): PlainRows | undefined {
    return body.rowLength > 0 && body.plan.roles.length <= mostAtOnce ? new PlainRows(body) : undefined;
  }

  private constructor(private readonly body: BodyReader) {
    this.fields = new Int32Array(2 * body.plan.roles.length);
    this.places = new Int32Array(body.plan.roles.length);
  }

  /** Describes the fields by their present roles, and returns how many are listed. */
  private describeFields(): number {
    const { roles, slots, lengths } = this.body.plan;
    let listed = 0;
    for (let j = 0, place = 0; j < roles.length; j++) {
      const isParsed = roles[j] === role.number || roles[j] === role.vector;
      const width = roles[j] === role.vector ? (lengths.get(j) as number) : slots[j];
      this.fields[2 * j] = isParsed
        ? treatment.parse
        : roles[j] === role.skip
          ? treatment.skip
          : treatment.list;
      this.fields[2 * j + 1] = width;
      this.places[j] = place;
      place += width;
      if (roles[j] === role.text || roles[j] === role.label) listed++;
    }
    return listed;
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
    // Half of the list is left for cells that are odd, and for threads that have more than their share.
    const fitting = Math.ceil(mostAtOnce / Math.max(1, 2 * this.describeFields()));
    const most = Math.min(fitting, Math.floor(room.length / rowLength), body.rowsWanted);
    const { delimiter, missing } = plan.options;
    let rows = yield parseRows(
      new Uint8Array(text.buffer, text.byteOffset, text.length),
      this.fields,
      delimiter.charCodeAt(0),
      plan.notation.byte,
      missing !== undefined,
      plan.marks.numbers,
      view(room.subarray(0, most * rowLength), most, rowLength, 'row'),
      starts,
      listed,
    );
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
        const value = body.cell(field);
        if (plan.slots[j]) room[row * rowLength + this.places[j]] = value;
      }
    };
    let isFaulty = false;
    try {
      yield* inSlices(listed[0], readListed, listedCost);
    } catch (error) {
      if (!isFault(error)) throw error;
      // The row is read again in the usual way, which knows what to make of a fault.
      rows = body.rows - rowsAbove;
      isFaulty = true;
    }
    numbers.resize(numbers.length + rows * rowLength);
    body.endRows(rowsAbove + rows, rows > 0 ? line + rows - 1 : body.lastLine);
    if (isFaulty) body.forgetRow();
    return { rows, bytes: starts[rows], isBlocked: rows < most && text.includes(lineFeed, starts[rows]) };
  }
}
