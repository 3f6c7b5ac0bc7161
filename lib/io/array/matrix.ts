// A stored array of one or two dimensions as a matrix: whole, or a block of rows at a time for a sink.
import { bytesPerEntry, checkEntries, type DType, newArray } from '../../core/arrays.js';
import { type Matrix, view } from '../../core/matrix.js';
import { progress, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Input } from '../bytes/input.js';
import type { Origin, Seekable } from '../bytes/origin.js';
import { checkDimensions, fault } from '../fault.js';
import type { BlockSink, PlacedFile, Reading } from '../matrix-file.js';
import {
  admit,
  checkLength,
  checkType,
  dtypeFor,
  EntryReader,
  entriesIn,
  itemSize,
  type StoredArray,
} from './entries.js';

/** An array whose header has been read. `input` is at its first entry, and `header.dataStart` counts within `origin`. */
export interface OpenArray {
  header: StoredArray;
  input: Input;
  origin: Origin;
}

/** Refuses an array that is no matrix of real numbers. */
export function checkKind(header: StoredArray): void {
  const { shape } = header;
  checkType(header);
  if (shape.length === 0) throw fault('this is a scalar (0 dimensions), not a matrix');
  if (shape.length > 2)
    throw fault(
      `this array has ${shape.length} dimensions (${shape.join(' × ')}); reshape it to 1 or 2, or read it with readTensor from rankwise/tensor`,
    );
}

/** Whether it is a matrix whose columns lie one after another. */
export const isByColumn = ({ fortranOrder, shape }: StoredArray): boolean =>
  fortranOrder && shape.length === 2;

/** Rows of an array that lies by columns, gathered from their places in the file. */
function* gatherRows(
  file: Seekable,
  header: StoredArray,
  first: number,
  count: number,
  dtype: DType,
): Task<Matrix> {
  const [rows, cols] = header.shape;
  const size = itemSize(header);
  const data = newArray(dtype, count, cols);
  for (let j = 0; j < cols; j++) {
    const before = j * rows + first;
    const input = file.part(header.dataStart + size * before, size * count, 'a column').open();
    yield* new EntryReader(input, header, before).read(data.subarray(j * count, (j + 1) * count));
  }
  return view(data, count, cols, 'col');
}

/** Shorter runs than this of each column would waste the disk's time. */
const shortestRun = 4096;

function* streamRows(
  { header, input, origin }: OpenArray,
  rows: number,
  dtype: DType,
  sink: BlockSink,
): Task {
  const cols = header.shape[1] ?? 1;
  checkEntries(cols, cols);
  if (input.left !== undefined) checkLength(header, input.left);
  const file = isByColumn(header) ? origin.file : undefined;
  const entries = new EntryReader(input, header);
  const height = Math.ceil(Math.max(file ? shortestRun : 1, tuning.blockEntries / cols));
  for (let first = 0; first < rows; first += height) {
    const count = Math.min(height, rows - first);
    const matrix = file
      ? yield* gatherRows(file, header, first, count, dtype)
      : view(yield* entries.read(newArray(dtype, count, cols)), count, cols, 'row');
    if (file) yield progress('read', first + count, rows);
    yield* entries.finish();
    yield* sink.take({ matrix });
  }
}

function* readRows({ header, input, origin }: OpenArray, rows: number, dtype: DType): Task<Matrix> {
  const [stored, cols = 1] = header.shape;
  const order = isByColumn(header) ? 'col' : 'row';
  const hasGaps = order === 'col' && rows < stored;
  const shared =
    origin.whole && dtype === dtypeFor(header) && !hasGaps && entriesIn(origin.whole, header, rows * cols);
  if (shared) return view(shared, rows, cols, order);
  const data = newArray(dtype, rows, cols);
  const entries = new EntryReader(input, header);
  if (!hasGaps) yield* entries.read(data);
  for (let j = 0; hasGaps && j < cols; j++) {
    yield* entries.read(data.subarray(j * rows, (j + 1) * rows));
    yield* entries.skip(stored - rows);
  }
  yield* entries.finish();
  return view(data, rows, cols, order);
}

/** One dimension gives a column. */
export function* readArrayMatrix(array: OpenArray, reading: Reading): Task<PlacedFile> {
  const { header, input, origin } = array;
  checkKind(header);
  const { dtype = dtypeFor(header), maxRows = Infinity, sink } = reading;
  const rows = Math.min(header.shape[0], maxRows);
  const cols = header.shape[1] ?? 1;
  const bytes = rows * cols * bytesPerEntry(dtype);
  if (bytes > 0 && (origin.file || !isByColumn(header)) && sink?.isTooLarge({ rows, cols, bytes })) {
    yield* streamRows(array, rows, dtype, sink);
    return { matrix: view(newArray(dtype, 0), 0, cols, 'row'), streamed: true };
  }
  checkDimensions(rows, cols);
  checkEntries(rows, cols);
  yield* admit(input, header, bytes, `this ${rows} × ${cols} matrix`, reading.limit);
  return { matrix: yield* readRows(array, rows, dtype) };
}
