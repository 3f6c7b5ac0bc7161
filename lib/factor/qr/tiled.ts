// QR by tiles in memory, from a list of tasks that OpenMP runs as their tiles become ready.
// Quintana-Ortí et al., "Scheduling of QR Factorization Algorithms on SMP and Multi-Core Architectures".
import { diagonalSigns, type Matrix, rowsOf, setDiagonal } from '../../core/matrix.js';
import { upperOf, zeros } from '../../kernels/dense.js';
import { info } from '../../kernels/info.js';
import { runTileTasks, scaleColumns } from '../../kernels/native.js';
import { flopsPerPiece } from '../../kernels/pieces.js';
import { progress, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { implicitFactor } from '../../sources/implicit.js';
import { leadingColumns } from '../../sources/linear-map.js';
import type { Factor, Factors, Workspace } from '../workspace.js';

export interface TileShape {
  height: number;
  width: number;
  /** The reflectors in each panel of a tile. */
  inner: number;
}

/** Squares, or for a narrow matrix one column of taller tiles with as many entries. */
export function tileShape(cols: number, side: number): TileShape {
  const width = Math.min(side, Math.max(cols, 16));
  return {
    height: Math.floor(side ** 2 / width),
    width,
    inner: width < 64 ? Math.ceil(width / 2) : width < (width === side ? 384 : 512) ? 32 : 80,
  };
}

/** Tile (i, k) is factored if j is `factor`. Otherwise its reflectors are applied to column j. */
type TileTask = [k: number, i: number, j: number];
const factor = -1;

/** With look-ahead: each tile of the next panel is factored as soon as this step has updated it. */
function* factorization(rows: number, cols: number): Generator<TileTask> {
  for (let i = 0; i < rows; i++) yield [0, i, factor];
  for (let k = 0; k < Math.min(rows, cols); k++)
    for (let i = k; i < rows; i++)
      for (let j = k + 1; j < cols; j++) {
        yield [k, i, j];
        if (j === k + 1 && i > k) yield [j, i, factor];
      }
}

export class TiledReflectors {
  private readonly shape: TileShape;
  private readonly factors: Matrix;
  private readonly tileRows: number;
  private readonly tileCols: number;

  constructor(
    private readonly A: Matrix,
    side: number = tuning.tileSide,
  ) {
    this.shape = tileShape(A.cols, side);
    [this.tileRows, this.tileCols] = [
      Math.ceil(A.rows / this.shape.height),
      Math.ceil(A.cols / this.shape.width),
    ];
    this.factors = zeros(A, this.tileRows * this.shape.inner, A.cols);
  }

  /** The list goes to the kernel in slices, between which the runner can stop. */
  private *run(tasks: Iterable<TileTask>, C: Matrix, transpose: boolean, phase: string): Task {
    const { height, width } = this.shape;
    const numbers = Int32Array.from([...tasks].flat());
    const slice = 3 * Math.ceil((flopsPerPiece * info().threads) / (8 * height * width ** 2));
    for (let first = 0; first < numbers.length; first += slice) {
      const part = numbers.subarray(first, first + slice);
      yield runTileTasks(this.A, this.factors, C, height, width, transpose, part);
      yield progress(phase, (first + part.length) / 3, numbers.length / 3);
    }
  }

  factor(): Task {
    return this.run(this.tileCols ? factorization(this.tileRows, this.tileCols) : [], this.A, true, 'factor');
  }

  /** C ← QC or QᵀC. Where C starts as a diagonal matrix, the columns before each step have nothing to reflect. */
  apply(C: Matrix, transpose: boolean, isDiagonal = false): Task {
    const tasks: TileTask[] = [];
    for (let k = 0; k < Math.min(this.tileRows, this.tileCols); k++)
      for (let i = k; i < this.tileRows; i++)
        for (let j = isDiagonal ? k : 0; j * this.shape.width < C.cols; j++) tasks.push([k, i, j]);
    return this.run(transpose ? tasks : tasks.reverse(), C, transpose, 'form left');
  }
}

export function* byTiles(
  { A, factors, order, scale }: Workspace,
  side?: number,
): Task<{ Q: Factor<Factors>; R: Matrix }> {
  const reflectors = new TiledReflectors(A, side);
  yield* reflectors.factor();
  const signs = diagonalSigns(A);
  const R = yield* upperOf(rowsOf(A, 0, signs.length), order, 1 / scale);
  yield scaleColumns(R.T, signs);
  if (factors === 'none') return { Q: undefined, R };
  if (factors === 'implicit')
    return {
      Q: implicitFactor(
        leadingColumns({ ...A, cols: signs.length }, (C, transpose) => reflectors.apply(C, transpose), signs),
        order,
      ),
      R,
    };
  const Q = zeros(A, A.rows, signs.length, order);
  setDiagonal(Q, signs);
  yield* reflectors.apply(Q, false, true);
  return { Q, R };
}
