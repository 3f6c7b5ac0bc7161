// TensorSketch: a CountSketch of the fibres of one mode, whose hash is a sum over the other modes. The sketch of a
// Kronecker product is then the convolution of the sketches of its factors. Section 6.2.2 of Pearce and Martinsson's survey.
import type { Matrix } from '../core/matrix.js';
import { packed, zeros } from '../kernels/dense.js';
import { convolveColumns, randomWords, scatterFibres } from '../kernels/native.js';
import { inSlices, type Task } from '../kernels/task.js';
import type { Rng } from '../sketch/random.js';
import { slabsOf } from './modes.js';
import type { Tensor } from './tensor.js';

/** A target is a row r to add to, or ~r for one to subtract from. */
function joined(a: number, b: number, height: number): number {
  const row = ((a < 0 ? ~a : a) + (b < 0 ? ~b : b)) % height;
  return a < 0 === b < 0 ? row : ~row;
}

export class TensorSketch {
  private constructor(
    private readonly mode: number,
    private readonly height: number,
    /** For each other mode, a target for each index. */
    private readonly hashes: Int32Array[],
  ) {}

  static *draw(shape: number[], mode: number, height: number, random: Rng): Task<TensorSketch> {
    const hashes = shape.toSpliced(mode, 1).map((side) => new Int32Array(side));
    for (const words of hashes) yield randomWords(words, random());
    // The top bit is the sign.
    return new TensorSketch(
      mode,
      height,
      hashes.map((words) => words.map((word) => joined(word, 0, height))),
    );
  }

  /** T·X₍ⱼ₎ᵀ, in one pass. */
  *ofFibres(X: Tensor): Task<Matrix> {
    let targets = this.hashes[0];
    for (const hash of this.hashes.slice(1)) {
      const [before, after] = [targets, new Int32Array(targets.length * hash.length)];
      yield* inSlices(after.length, (start, end) => {
        for (let i = start; i < end; i++)
          after[i] = joined(before[Math.floor(i / hash.length)], hash[i % hash.length], this.height);
      });
      targets = after;
    }
    const slabs = slabsOf(X, this.mode);
    const S = zeros(slabs, this.height, X.shape[this.mode], slabs.cols === 1 ? 'row' : 'col');
    yield scatterFibres(slabs, targets, S);
    return S;
  }

  /** T times the Kronecker product of the other modes' factors, which is not formed. */
  *ofKronecker(factors: Matrix[]): Task<Matrix> {
    let Z: Matrix | undefined;
    for (const [i, U] of factors.toSpliced(this.mode, 1).entries()) {
      const S = zeros(U, this.height, U.cols);
      // The rows of U are the fibres of a single slab.
      yield scatterFibres((yield* packed(U, 'col')).T, this.hashes[i], S);
      const next: Matrix = Z ? zeros(U, this.height, Z.cols * U.cols) : S;
      if (Z) yield convolveColumns(Z, S, next);
      Z = next;
    }
    return Z as Matrix;
  }
}
