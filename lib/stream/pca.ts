// PCA of rows that arrive in blocks: the SVD of the triangle of the centred rows, with nothing truncated on the way.
import type { DType } from '../core/arrays.js';
import { readOptions } from '../core/options.js';
import { columnNormsOf, copyOf } from '../kernels/dense.js';
import { withPrecision } from '../kernels/inputs.js';
import { scaleColumns } from '../kernels/native.js';
import { runSync } from '../kernels/runners.js';
import type { Task } from '../kernels/task.js';
import { modelOf, type PCA } from '../models/pca/model.js';
import { type FitOptions, fitChecks, fitPca } from '../models/pca/pca.js';
import { type Samples, withWeights } from '../models/standardised.js';
import { splitMean } from '../sources/moments.js';
import { sourceOf } from '../sources/stored.js';
import { folded } from './accumulator.js';
import { BlockStream, deliveredStateOf, insideOf, type StreamingOptions } from './row-stream.js';
import type { StreamState } from './state.js';
import { hasWeights, presentWeights, type Summary, uncentred } from './summary.js';

function summarised(summary: Summary, dtype: DType, center: boolean): Samples {
  const { rows, R } = summary;
  return {
    rows,
    cols: R.cols,
    dtype,
    tally: hasWeights(summary) ? summary : undefined,
    *moments() {
      return { ...splitMean(summary, dtype), norms: yield* columnNormsOf(R) };
    },
    *centred({ weights }) {
      const M = yield* center ? copyOf(R) : uncentred(summary);
      yield scaleColumns(M, Float64Array.from(weights));
      return sourceOf(yield* withPrecision(M, dtype));
    },
  };
}

export function* fitStream(state: StreamState, given?: FitOptions): Task<PCA> {
  const options = readOptions('result', given, fitChecks);
  const snapshot = state.snapshot();
  const [all, { dtype }] = [yield* folded(snapshot), snapshot];
  const X =
    'X' in all
      ? yield* withWeights(sourceOf(yield* withPrecision(all.X, dtype)), presentWeights(all, snapshot.forget))
      : summarised(all, dtype, options.center ?? true);
  // The stream has paid for every digit, and an exact SVD costs little beside that.
  const method = options.method ?? (options.accuracy === undefined ? 'lapack' : undefined);
  return modelOf(yield* fitPca(X, { ...options, method }));
}

/** A PCA of rows that arrive in blocks, in memory that does not grow with them. */
export class StreamingPCA extends BlockStream {
  constructor(options: StreamingOptions) {
    super('StreamingPCA', options);
  }

  /** What `pca` gives for the rows so far. */
  result(options?: FitOptions): PCA {
    return runSync(fitStream(deliveredStateOf(this), options), options);
  }

  /** `result`, leaving the event loop free. */
  resultAsync(options?: FitOptions): Promise<PCA> {
    const { state, turns } = insideOf(this);
    return turns.later(fitStream(state, options), options);
  }
}
