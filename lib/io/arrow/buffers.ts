// The buffers of one batch, each read in sequence and expanded on the way, so that none need be held whole.
import type { Task } from '../../kernels/task.js';
import type { Input } from '../bytes/input.js';
import { fromLz4Frame } from '../codecs/lz4.js';
import { fromZstd } from '../codecs/zstd.js';
import { fault } from '../fault.js';
import type { Claim, Scratch } from '../table/scratch.js';
import { int64At } from './flatbuffer.js';
import type { Message } from './messages.js';
import type { Field } from './schema.js';

const codecs = { lz4: 0, zstd: 1 };
/** In place of the length of a buffer that compression did not shorten. */
const notCompressed = -1;
const what = 'a buffer';

/** Reads the buffer with this index in a batch. */
export class BufferReader {
  private input?: Input;
  private readonly claim: Claim;
  /** The last byte of a bitmap that was read, and how many of its bits are left. */
  private byte = 0;
  private bitsLeft = 0;

  constructor(
    private readonly message: Message,
    private readonly index: number,
    private readonly scratch: Scratch,
  ) {
    this.claim = scratch.holder();
  }

  private *open(): Task<Input> {
    const { body, buffers, codec } = this.message;
    const { start, length } = buffers[this.index];
    const stored = body.part(start, length, what).open();
    if (codec === undefined || length === 0) return stored;
    const size = int64At(yield* stored.exactly(8, what), 0);
    if (size === notCompressed) return stored;
    if (size >= 0 && codec === codecs.lz4) return fromLz4Frame(stored, size);
    if (size >= 0 && codec === codecs.zstd) return fromZstd(stored, size, this.scratch.holder());
    throw fault(`the compression of ${what} is damaged`);
  }

  /** The next `length` bytes, or all that are left, alone in their ArrayBuffer. */
  *bytes(length?: number): Task<Buffer> {
    this.input ??= yield* this.open();
    const left = this.input.left ?? 0;
    if (length === undefined || length <= left) this.claim(length ?? left);
    return yield* this.input.exactly(length ?? left, what);
  }

  /** The next `count` bits, one to a byte. */
  *bits(count: number): Task<Uint8Array> {
    const bytes = yield* this.bytes(Math.ceil(Math.max(0, count - this.bitsLeft) / 8));
    const bits = new Uint8Array(count);
    let { byte, bitsLeft } = this;
    for (let k = 0, next = 0; k < count; k++, bitsLeft--, byte >>= 1) {
      if (bitsLeft === 0) {
        byte = bytes[next++];
        bitsLeft = 8;
      }
      bits[k] = byte & 1;
    }
    this.byte = byte;
    this.bitsLeft = bitsLeft;
    return bits;
  }
}

/** A field's share of a batch. */
export interface Node {
  field: Field;
  hasNulls: boolean;
  /** Its buffers are those from `first` up to `end`. The first is the bitmap of the values that are not null. */
  first: number;
  end: number;
  children: Node[];
}

/** Deals a batch's buffers out to its fields. */
export function nodesOf(fields: Field[], { nulls, buffers, viewBuffers, place }: Message): Node[] {
  const used = { nodes: 0, buffers: 0, views: 0 };
  function nodeOf(field: Field): Node {
    const first = used.buffers;
    const hasNulls = nulls[used.nodes++] !== 0;
    used.buffers += field.buffers + (field.layout === 'views' ? Math.max(0, viewBuffers[used.views++]) : 0);
    return { field, hasNulls, first, end: used.buffers, children: field.children.map(nodeOf) };
  }
  const nodes = fields.map(nodeOf);
  if (used.nodes !== nulls.length || used.buffers !== buffers.length)
    throw fault(`${place} does not match the schema`);
  return nodes;
}
