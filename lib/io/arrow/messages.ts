// The framing of Arrow's two forms. A stream is a run of messages, and a file has a footer that lists them.
import type { Task } from '../../kernels/task.js';
import type { Input } from '../bytes/input.js';
import { hold, Seekable } from '../bytes/origin.js';
import { decoding, within } from '../damage.js';
import { fault } from '../fault.js';
import type { MemoryLimit } from '../memory-limit.js';
import { readIndex } from '../table/scratch.js';
import { FlatTable, int64At } from './flatbuffer.js';
import { type Field, fieldsOf } from './schema.js';

/** The first bytes of the file form. */
export const arrowMagic = 'ARROW1';
/** The first bytes of every message, and so of the stream form. */
export const messageMark = '\xff\xff\xff\xff';

/** The members of the union MessageHeader. */
const headers = { schema: 1, dictionary: 2, rows: 3 };
/** The mark, and the length of the metadata. */
const prefixBytes = 8;
/** The bytes of objects that a byte of metadata stands for. */
const heapPerByte = 8;
const metadata = 'the metadata';

/** A batch of rows, or of a dictionary's entries. */
export interface Message {
  /** Such as "the batch at byte 120". */
  place: string;
  rows: number;
  /** For each field and each of its children, in order, how many of its values are null. */
  nulls: number[];
  buffers: { start: number; length: number }[];
  /** For each field of views, how many buffers they point into. */
  viewBuffers: number[];
  codec?: number;
  dictionary?: { id: number; isAddition: boolean };
  body: Seekable;
}

/** The messages after the schema. */
export interface Messages {
  fields: Field[];
  next(): Task<Message | undefined>;
  /** Whether a stream has stopped without the mark of its end. */
  isOpenEnded?: boolean;
}

function batchIn(bytes: Buffer): Omit<Message, 'place' | 'body'> & { bodyLength: number } {
  const root = new FlatTable(bytes);
  const kind = root.integer(1, 1);
  if (kind !== headers.dictionary && kind !== headers.rows) throw fault('this is not a batch of rows');
  const header = root.table(2) as FlatTable;
  const batch = kind === headers.rows ? header : (header.table(1) as FlatTable);
  const rows = batch.integer(0, 8);
  if (rows < 0) throw new RangeError('the rows are too few');
  return {
    rows,
    nulls: batch.structs(1, 16, (_, at) => int64At(bytes, at + 8)),
    buffers: batch.structs(2, 16, (_, at) => ({ start: int64At(bytes, at), length: int64At(bytes, at + 8) })),
    viewBuffers: batch.structs(4, 8, int64At),
    codec: batch.table(3)?.integer(0, 1),
    dictionary:
      kind === headers.rows
        ? undefined
        : { id: header.integer(0, 8), isAddition: header.integer(2, 1) !== 0 },
    bodyLength: root.integer(3, 8),
  };
}

/** Reads messages one after another, from byte `position` of the file. */
class Sequence {
  isOpenEnded = false;

  constructor(
    private readonly source: Seekable | Input,
    private readonly limit: MemoryLimit,
    private position = 0,
  ) {}

  /** The metadata of the next message, or undefined at the end. */
  private *readMetadata(): Task<Buffer | undefined> {
    const { source, position } = this;
    const what = 'the message';
    const input =
      source instanceof Seekable ? source.part(position, source.size - position, what).open() : source;
    this.isOpenEnded = (yield* input.peek(1)).length === 0;
    if (this.isOpenEnded) return undefined;
    const prefix = yield* input.exactly(prefixBytes, what);
    if (prefix.toString('latin1', 0, 4) !== messageMark) throw fault('no Arrow message starts here');
    const length = prefix.readUInt32LE(4);
    this.position += prefixBytes + length;
    return length === 0 ? undefined : yield* readIndex(input, length, heapPerByte, this.limit, metadata);
  }

  /** A file's body stays where it is, and a stream's is held in memory. */
  private *readBody(length: number): Task<Seekable> {
    const { source, position } = this;
    this.position += length;
    if (source instanceof Seekable) return source.part(position, length, 'the body');
    const held = yield* hold(source, length, () => this.limit.require(length, 'a batch of this stream'));
    if (held.size !== length) throw fault('the body is cut short');
    return held;
  }

  *readSchema(): Task<Field[]> {
    const bytes = yield* this.readMetadata();
    return decoding(metadata, () => {
      const root = bytes && new FlatTable(bytes);
      if (!bytes || root?.integer(1, 1) !== headers.schema)
        throw fault('the stream must start with a schema');
      return fieldsOf(root.table(2) as FlatTable, bytes.length);
    });
  }

  private *readBatch(place: string): Task<Message | undefined> {
    const bytes = yield* this.readMetadata();
    if (!bytes) return undefined;
    const { bodyLength, ...batch } = decoding(metadata, () => batchIn(bytes));
    return { ...batch, place, body: yield* this.readBody(bodyLength) };
  }

  next(): Task<Message | undefined> {
    const place = `the batch at byte ${this.position}`;
    return within(place, this.readBatch(place));
  }
}

/** Of the stream form. */
export function* streamMessages(source: Seekable | Input, limit: MemoryLimit): Task<Messages> {
  const sequence = new Sequence(source, limit);
  const fields = yield* within('byte 0', sequence.readSchema());
  return Object.assign(sequence, { fields });
}

/** Of the file form, with the dictionaries first. */
export function* fileMessages(file: Seekable, limit: MemoryLimit): Task<Messages> {
  const { footer, place } = yield* file.footer(arrowMagic);
  const bytes = yield* readIndex(footer.open(), footer.size, heapPerByte, limit, place);
  const { fields, starts } = decoding(place, () => {
    const root = new FlatTable(bytes);
    const dictionariesAndRows = [2, 3].flatMap((list) => root.structs(list, 24, int64At));
    return {
      fields: fieldsOf(root.table(1) as FlatTable, bytes.length),
      starts: dictionariesAndRows.reverse(),
    };
  });
  function* next(): Task<Message | undefined> {
    const start = starts.pop();
    if (start === undefined) return undefined;
    const message = yield* new Sequence(file, limit, start).next();
    if (!message) throw fault(`byte ${start}: the footer lists a batch that is not here`);
    return message;
  }
  return { fields, next };
}
