// What ranks tell each other: a few matrices, and what they are for or why there are none.
//
// On the wire: the whole length and the note's length as float64, the note as JSON, and each matrix by columns.
// Every part starts at a multiple of 8 bytes.
import { bytesPerEntry, type DType } from '../core/arrays.js';
import { type Matrix, view } from '../core/matrix.js';
import { copy } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import type { Failure } from './failure.js';
import { receiveBuffer, sendBuffer } from './wire.js';

export interface Message {
  /** Names the step. Ranks whose labels differ are not doing the same thing. */
  label?: string;
  failure?: Failure;
  parts: Matrix[];
}

type Shape = [rows: number, cols: number, dtype: DType];

const prefix = 16;
const padded = (bytes: number) => 8 * Math.ceil(bytes / 8);
const bytesOf = ([rows, cols, dtype]: Shape) => padded(rows * cols * bytesPerEntry(dtype));

function partsIn(buffer: ArrayBuffer, noteLength: number, shapes: Shape[]): Matrix[] {
  let end = prefix + padded(noteLength);
  return shapes.map((shape) => {
    const [[rows, cols, dtype], at] = [shape, end];
    end += bytesOf(shape);
    return view(
      new (dtype === 'float32' ? Float32Array : Float64Array)(buffer, at, rows * cols),
      rows,
      cols,
      'col',
    );
  });
}

export function* send(to: number, { label, failure, parts }: Message): Task {
  const shapes = parts.map(({ rows, cols, dtype }): Shape => [rows, cols, dtype]);
  const note = Buffer.from(JSON.stringify({ label, failure, shapes }));
  const buffer = new ArrayBuffer(
    shapes.reduce((sum, shape) => sum + bytesOf(shape), prefix + padded(note.length)),
  );
  new Float64Array(buffer, 8, 1)[0] = note.length;
  new Uint8Array(buffer, prefix, note.length).set(note);
  for (const [i, slot] of partsIn(buffer, note.length, shapes).entries()) yield copy(parts[i], slot);
  yield* sendBuffer(to, buffer);
}

export function* receive(from: number): Task<Message> {
  const buffer = yield* receiveBuffer(from);
  const [noteLength] = new Float64Array(buffer, 8, 1);
  const { label, failure, shapes } = JSON.parse(Buffer.from(buffer, prefix, noteLength).toString());
  return { label, failure, parts: partsIn(buffer, noteLength, shapes) };
}
