// What the drivers see of a sharded matrix during one call.
import type { Matrix } from '../core/matrix.js';
import { held, unitScale } from '../kernels/inputs.js';
import { fill } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import type { Elsewhere } from '../sources/elsewhere.js';
import { type LinearMap, storedMap } from '../sources/linear-map.js';
import { joinMeans, splitMean } from '../sources/means.js';
import { storedSamples } from '../sources/samples.js';
import { finiteNormAcross, type Shards, summed } from '../sources/shards.js';
import { type Moments, momentsOf } from '../sources/standardised.js';
import { tilesOf } from '../sources/tiles.js';
import type { Call } from './call.js';
import { lstsqAcross } from './lstsq.js';
import { byEntries, reduceNumbers, type Split, shardsOf } from './reductions.js';

/** The whole, from the map of this rank's rows. Its cost is the whole's, so that all ranks choose alike. */
function wholeOf(part: LinearMap, shards: Shards): LinearMap {
  const [{ rows }, { cols, dtype }] = [shards, part];
  return {
    ...{ rows, cols, dtype, cost: 2 * rows * cols, rowShards: shards },
    multiply: (X, C) => part.multiply(X, C),
    *multiplyTranspose(Y, C) {
      if (part.rows > 0) yield* part.multiplyTranspose(Y, C);
      else yield fill(C, 0, 0);
      yield* summed(C, shards);
    },
  };
}

/** The count of rows, then the two parts of the mean and the norms. */
function unpack(values: Float64Array) {
  const n = (values.length - 1) / 3;
  const [high, low, norms] = [0, 1, 2].map((part) => values.subarray(1 + part * n, 1 + (part + 1) * n));
  return { count: values[0], high, low, norms };
}

const pack = (count: number, { high, low, norms }: Moments) =>
  Float64Array.from([count, ...high, ...low, ...norms]);

const joinedMoments = byEntries((lower, upper) => {
  const [a, b] = [unpack(lower), unpack(upper)];
  if (a.count === 0 || b.count === 0) return a.count === 0 ? upper : lower;
  const { mean, link } = joinMeans(a, b);
  return pack(mean.count, { ...mean, norms: link.map((gap, j) => Math.hypot(a.norms[j], b.norms[j], gap)) });
});

function* momentsAcross(call: Call, X: Matrix, first: number): Task<Moments> {
  const own = X.rows > 0 ? pack(X.rows, yield* momentsOf(X, 'X', first)) : new Float64Array(1 + 3 * X.cols);
  const whole = unpack(yield* reduceNumbers(call, 'moments', own, joinedMoments));
  return { ...splitMean(whole, X.dtype), norms: whole.norms };
}

export function* shardOf(call: Call, rows: Matrix, split: Split): Task<Elsewhere> {
  const [local, shards] = [yield* held(rows), shardsOf(call, split)];
  return {
    shard: { local, shards },
    *scaled() {
      const norm = yield* finiteNormAcross(local, 'A', shards);
      const scale = unitScale(norm, local.dtype);
      return {
        map: wholeOf(storedMap(local, scale), shards),
        tiles: tilesOf(local, scale),
        scale,
        norm: scale * norm,
      };
    },
    samples: () => ({
      ...{ rows: split.rows, cols: local.cols, dtype: local.dtype },
      moments: () => momentsAcross(call, local, split.first),
      *standardised(by) {
        const { map, tiles } = yield* storedSamples(local).standardised(by);
        return { map: wholeOf(map, shards), tiles };
      },
    }),
    lstsq: (b, options) => lstsqAcross(call, local, shards, b, options),
  };
}
