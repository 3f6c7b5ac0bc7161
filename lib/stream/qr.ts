// The R of A = QR, for an A that arrives a block of rows at a time.
import { diagonalSigns, type Matrix } from '../core/matrix.js';
import { type ResultOptions, readOptions, resultChecks } from '../core/options.js';
import { triangleOf } from '../factor/qr/tsqr.js';
import { upperOf } from '../kernels/dense.js';
import { withPrecision } from '../kernels/inputs.js';
import { scaleColumns } from '../kernels/native.js';
import { runSync } from '../kernels/runners.js';
import { progress, type Task } from '../kernels/task.js';
import { compressed } from './accumulator.js';
import { BlockStream, deliveredStateOf, insideOf, type StreamingOptions } from './row-stream.js';
import type { StreamState } from './state.js';

function* triangle(state: StreamState, options?: ResultOptions): Task<{ R: Matrix }> {
  const { order = 'row' } = readOptions('result', options, resultChecks);
  const snapshot = state.snapshot();
  const R = yield* triangleOf(yield* compressed(snapshot));
  yield scaleColumns(R.T, diagonalSigns(R));
  yield progress('factor', 1, 1);
  return { R: yield* withPrecision(yield* upperOf(R, order), snapshot.dtype) };
}

/** The R of a QR factorization, for rows that arrive in blocks. */
export class StreamingQR extends BlockStream {
  constructor(options: StreamingOptions) {
    super('StreamingQR', options);
  }

  /** The R of the rows so far, as `qr` gives it. Q is not kept. */
  result(options?: ResultOptions): { R: Matrix } {
    return runSync(triangle(deliveredStateOf(this), options), options);
  }

  /** `result`, leaving the event loop free. */
  resultAsync(options?: ResultOptions): Promise<{ R: Matrix }> {
    const { state, turns } = insideOf(this);
    return turns.later(triangle(state, options), options);
  }
}
