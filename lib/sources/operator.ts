// A caller's Operator as a Source. Nothing that it returns is trusted.
import { dimension, number } from '../core/checks.js';
import { badOperator } from '../core/errors.js';
import { type Matrix, readDense } from '../core/matrix.js';
import { isOperator, type Operator } from '../core/operator.js';
import { check } from '../core/options.js';
import { copyOf } from '../kernels/dense.js';
import { accept, finiteNorm, type Stored, unitScale } from '../kernels/inputs.js';
import { axpby } from '../kernels/native.js';
import { done, paced, type Task } from '../kernels/task.js';
import { Source } from './source.js';
import { callSupplied, checkSupplied, conformed } from './supplied.js';

function checkOperator(A: Operator, name: string): void {
  dimension(A.rows, `${name}.rows`);
  dimension(A.cols, `${name}.cols`);
  if (A.dtype !== undefined) check.dtype(A.dtype, `${name}.dtype`);
  if (A.frobeniusNorm !== undefined) number(0)(A.frobeniusNorm, `${name}.frobeniusNorm`);
  for (const method of ['apply', 'applyTranspose']) checkSupplied(A, name, method);
}

export class OperatorSource extends Source {
  private awaitsScale = false;

  constructor(
    private readonly A: Operator,
    private readonly name: string,
  ) {
    checkOperator(A, name);
    const { rows, cols, dtype = 'float64' } = A;
    super({ rows, cols, dtype, order: rows < cols ? 'row' : 'col' }, { kind: 'operator' });
  }

  /** As for a DataSource. Without a `frobeniusNorm`, the first product that is not zero sets the scale. */
  normalise(): Task<number | undefined> {
    const { frobeniusNorm: norm } = this.A;
    this.awaitsScale = !norm;
    this.scale = unitScale(norm ?? 0, this.dtype);
    return done(norm && this.scale * norm);
  }

  protected override *product(X: Matrix, C: Matrix, transpose: boolean): Task {
    const method = transpose ? 'applyTranspose' : 'apply';
    const label = `the result of ${this.name}.${method}`;
    // A packed row-major copy: simple to index, and the driver's own blocks stay out of reach.
    const returned = yield* callSupplied(this.A, this.name, method, [yield* copyOf(X, 'row')], label);
    const result = yield* conformed(yield* paced(readDense(returned, label)), C, label);
    const norm = yield* finiteNorm(result, label);
    if (this.awaitsScale) this.scale = unitScale(norm, this.dtype);
    this.awaitsScale &&= norm === 0;
    yield axpby(this.scale, result, 0, C);
  }
}

export function acceptMap(source: unknown, name: string): Task<Stored | OperatorSource> {
  return isOperator(source) ? done(new OperatorSource(source, name)) : accept(source, name);
}

/** For products that contradict each other. */
export function inconsistentOperator(name = 'A'): RangeError {
  return badOperator(
    `${name}.applyTranspose must multiply by the transpose of what ${name}.apply multiplies by, and both must be linear`,
  );
}
