// Rows out of the buffers of one column.
import { giveWay, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { fault } from '../fault.js';
import { type Cells, type Cursor, type Run, sliceOf, type Value } from '../table/columns.js';
import { objectBytes, type Scratch } from '../table/scratch.js';
import { BufferReader, type Node } from './buffers.js';
import type { Message } from './messages.js';
import type { FixedLayout } from './schema.js';

/** What the cursors of one batch share. */
export interface Context {
  message: Message;
  scratch: Scratch;
  dictionaries: Map<number, Value[]>;
}

/** Gives the next `count` values. `valid` marks those that are not null, and the others may be anything. */
type Values = (count: number, valid?: Uint8Array) => Task<Run>;

const viewBytes = 16;
/** A string of up to this many bytes lies in its view. */
const longestInline = 12;
/** A slot of an array, with a number or a bigint of its own. */
const boxedBytes = 32;

function bufferOf({ first }: Node, k: number, { message, scratch }: Context): BufferReader {
  return new BufferReader(message, first + k, scratch);
}

function fixedValues(buffer: BufferReader, { size, decode }: FixedLayout): Values {
  return function* (count) {
    return decode((yield* buffer.bytes(count * size)).buffer as ArrayBuffer);
  };
}

/** Gives the lengths between offsets, and how much lies before the first of them that no row has. */
function lengthsFrom(buffer: BufferReader, layout: FixedLayout) {
  const offsets = fixedValues(buffer, layout);
  let last: number | undefined;
  return function* (count: number): Task<{ before: number; lengths: Int32Array; total: number }> {
    const before = last === undefined ? Number((yield* offsets(1))[0]) : 0;
    const start = last ?? before;
    const ends = yield* offsets(count);
    const lengths = new Int32Array(count);
    last = start;
    for (let k = 0; k < count; k++) {
      const length: number = Number(ends[k]) - last;
      lengths[k] = length;
      if (start < 0 || length < 0 || lengths[k] !== length) throw fault('the offsets are damaged');
      last += length;
    }
    return { before, lengths, total: last - start };
  };
}

/** Makes strings of some bytes each, a slice at a time, once there is room for them. */
function stringMaker({ scratch }: Context) {
  const claim = scratch.holder();
  return function* (parts: Buffer[]): Task<string[]> {
    const onHeap = parts.reduce((sum, part) => sum + objectBytes + 2 * part.length, 0);
    claim(onHeap, onHeap);
    const strings: string[] = [];
    let sinceTurn = 0;
    for (const part of parts) {
      strings.push(part.toString());
      sinceTurn += part.length;
      if (sinceTurn < tuning.blockEntries) continue;
      sinceTurn = 0;
      yield* giveWay();
    }
    return strings;
  };
}

function stringValues(node: Node, offsets: FixedLayout, context: Context): Values {
  const nextLengths = lengthsFrom(bufferOf(node, 1, context), offsets);
  const text = bufferOf(node, 2, context);
  const toStrings = stringMaker(context);
  return function* (count) {
    const { before, lengths, total } = yield* nextLengths(count);
    const bytes = yield* text.bytes(before + total);
    let end = before;
    return yield* toStrings(
      Array.from(lengths, (length) => {
        end += length;
        return bytes.subarray(end - length, end);
      }),
    );
  };
}

/** A view may point anywhere in its column's buffers of text, so those are held once they have been needed. */
function viewValues(node: Node, context: Context): Values {
  const views = bufferOf(node, 1, context);
  const texts = new Map<number, Buffer>();
  const toStrings = stringMaker(context);
  const damaged = () => fault('a view of a string is damaged');
  return function* (count, valid) {
    const bytes = yield* views.bytes(count * viewBytes);
    const parts: Buffer[] = [];
    for (let k = 0, at = 0; k < count; k++, at += viewBytes) {
      const length = valid?.[k] === 0 ? 0 : bytes.readUInt32LE(at);
      if (length <= longestInline) {
        parts.push(bytes.subarray(at + 4, at + 4 + length));
        continue;
      }
      const index = 2 + bytes.readUInt32LE(at + 8);
      const start = bytes.readUInt32LE(at + 12);
      if (node.first + index >= node.end) throw damaged();
      const text = texts.get(index) ?? (yield* bufferOf(node, index, context).bytes());
      texts.set(index, text);
      if (start + length > text.length) throw damaged();
      parts.push(text.subarray(start, start + length));
    }
    return yield* toStrings(parts);
  };
}

function storedValues(node: Node, context: Context): Values {
  const { field } = node;
  if (field.layout === 'strings') return stringValues(node, field.offsets, context);
  if (field.layout === 'views') return viewValues(node, context);
  const buffer = bufferOf(node, 1, context);
  if (field.layout === 'fixed') return fixedValues(buffer, field);
  if (field.layout === 'dictionary') {
    const indices = fixedValues(buffer, field.indices);
    const entries = context.dictionaries.get(field.id) ?? [];
    return function* (count, valid) {
      return Array.from(yield* indices(count), (index, k) => {
        const entry = valid?.[k] === 0 ? null : entries[Number(index)];
        if (entry === undefined) throw fault('an index lies beyond the dictionary');
        return entry;
      });
    };
  }
  return function* (count) {
    return Array.from(yield* buffer.bits(count), Boolean);
  };
}

/** Gives the next `count` marks of the values that are not null, unless all are so. */
function validity(node: Node, context: Context): (count: number) => Task<Uint8Array | undefined> {
  const bitmap = bufferOf(node, 0, context);
  return function* (count) {
    const valid = node.hasNulls ? yield* bitmap.bits(count) : undefined;
    return valid?.includes(0) ? valid : undefined;
  };
}

function scalarCursor(node: Node, context: Context): Cursor {
  const nextValid = validity(node, context);
  const nextValues = storedValues(node, context);
  const claim = context.scratch.holder();
  return function* (count) {
    const runs: Run[] = [];
    let onHeap = 0;
    for (let done = 0; done < count; done += tuning.sliceLength) {
      const length = Math.min(tuning.sliceLength, count - done);
      claim(8 * (done + length), onHeap);
      const valid = yield* nextValid(length);
      const values = yield* nextValues(length, valid);
      const run = valid ? Array.from(values, (value, k) => (valid[k] ? value : null)) : values;
      if (Array.isArray(run)) onHeap += boxedBytes * length;
      runs.push(run);
    }
    return { runs };
  };
}

/** Drops the first `skipped` values, and those that lie under a null row, whose length becomes 0. */
function withoutNulls(runs: Run[], skipped: number, lengths: Int32Array, valid?: Uint8Array): Cells {
  if (!valid && skipped === 0) return { runs, lengths };
  const kept: Run[] = [];
  let run = 0;
  let at = 0;
  const pass = (count: number, keep: boolean) => {
    for (let left = count; left > 0; ) {
      const end = Math.min(runs[run].length, at + left);
      if (keep) kept.push(sliceOf(runs[run], at, end));
      left -= end - at;
      at = end === runs[run].length ? 0 : end;
      if (at === 0) run++;
    }
  };
  pass(skipped, false);
  for (const [i, length] of lengths.entries()) pass(length, valid?.[i] !== 0);
  return { runs: kept, lengths: lengths.map((length, i) => (valid?.[i] === 0 ? 0 : length)) };
}

/** A member is null wherever its struct is, whatever its own buffers hold there. */
function memberCursor(struct: Node, member: Cursor, context: Context): Cursor {
  const nextValid = validity(struct, context);
  return function* (count) {
    const valid = yield* nextValid(count);
    const { runs, lengths } = yield* member(count);
    if (lengths) return withoutNulls(runs, 0, lengths, valid);
    let i = 0;
    return {
      runs: valid ? runs.map((run) => Array.from(run, (value) => (valid[i++] ? value : null))) : runs,
    };
  };
}

/** A cursor at the first row of a column of numbers, vectors or text, which `path` leads to through any structs. */
export function cursorOf(nodes: Node[], [index, ...path]: number[], context: Context): Cursor {
  const node = nodes[index];
  const { field } = node;
  if (path.length > 0) return memberCursor(node, cursorOf(node.children, path, context), context);
  if (field.layout !== 'list') return scalarCursor(node, context);
  const { offsets, width = 0 } = field;
  const nextValid = validity(node, context);
  const nextLengths = offsets && lengthsFrom(bufferOf(node, 1, context), offsets);
  const entries = scalarCursor(node.children[0], context);
  return function* (count) {
    const valid = yield* nextValid(count);
    const { before, lengths, total } = nextLengths
      ? yield* nextLengths(count)
      : { before: 0, lengths: new Int32Array(count).fill(width), total: count * width };
    return withoutNulls((yield* entries(before + total)).runs, before, lengths, valid);
  };
}
