// A tensor from a file.
import type { DType } from '../core/arrays.js';
import { badOption } from '../core/errors.js';
import { type Checks, type RunOptions, readOptions, runChecks } from '../core/options.js';
import { withChosenArray } from '../io/array/bundle.js';
import { readRowMajor } from '../io/array/entries.js';
import type { OpenArray } from '../io/array/matrix.js';
import { seekable, withSource } from '../io/bytes/origin.js';
import { fault } from '../io/fault.js';
import { binaryFormat, magicLength } from '../io/format.js';
import { MemoryLimit } from '../io/memory-limit.js';
import { readNpyHeader } from '../io/npy/header.js';
import { openNpz } from '../io/npz/read.js';
import { readChecks } from '../io/read-matrix.js';
import { openSafetensors } from '../io/safetensors/read.js';
import { runAsync, runSync } from '../kernels/runners.js';
import type { Task } from '../kernels/task.js';
import { checkSize, type Tensor } from './tensor.js';

/** The options of `readTensor`. */
export interface ReadTensorOptions extends RunOptions {
  /** The array to read of a file that has several. Default: the only one, or the only one of three or more dimensions. */
  field?: string | undefined;
  /** The precision of the result. Default: float32 where the file stores nothing wider, and otherwise float64. */
  dtype?: DType | undefined;
  /** The most memory that the read may take. Default: the host's. */
  maxBytes?: number | undefined;
}

const checks: Checks<ReadTensorOptions> = {
  ...runChecks,
  field: readChecks.field,
  dtype: readChecks.dtype,
  maxBytes: readChecks.maxBytes,
};

function* readTensorTask(
  from: unknown,
  options: ReadTensorOptions | undefined,
  streams: boolean,
): Task<Tensor> {
  const { field, dtype, maxBytes } = readOptions('readTensor', options, checks);
  const limit = new MemoryLimit(maxBytes);
  function* read({ header, input }: Omit<OpenArray, 'origin'>): Task<Tensor> {
    checkSize(header.shape);
    return {
      data: yield* readRowMajor(input, header, limit, dtype),
      shape: header.shape,
    };
  }
  return yield* withSource(from, streams, 'readTensorAsync', function* (input, origin) {
    const format = binaryFormat((yield* input.peek(magicLength)).toString('latin1'));
    if (format === 'npy') {
      if (field !== undefined)
        throw badOption("the option 'field' is for files of several arrays, but this is .npy");
      return yield* read({ header: yield* readNpyHeader(input), input });
    }
    if (format !== 'npz' && format !== 'safetensors')
      throw fault('this is not a .npy, .npz or safetensors file');
    const bundle = yield* format === 'npz'
      ? openNpz(yield* seekable(input, origin, limit), limit)
      : openSafetensors(input, origin, limit);
    return (yield* withChosenArray(bundle, field, (dimensions) => dimensions > 2, read)).result;
  });
}

/** Reads an array of any number of dimensions from .npy, .npz or safetensors, in row-major order. A string is a path. */
export function readTensor(
  source: string | URL | Uint8Array | ArrayBufferLike,
  options?: ReadTensorOptions,
): Tensor {
  return runSync(readTensorTask(source, options, false), options);
}

/** The same without holding the event loop. It also takes a stream. */
export function readTensorAsync(
  source: string | URL | Uint8Array | ArrayBufferLike | AsyncIterable<Uint8Array | string>,
  options?: ReadTensorOptions,
): Promise<Tensor> {
  return runAsync(readTensorTask(source, options, true), options);
}
