// When a projection that grows a block at a time takes another block, and how many power steps each gets.
import { progress, type Task } from '../kernels/task.js';
import type { Goal } from '../plan/goal.js';
import type { Attempt } from '../plan/svd.js';
import { sampleLimit } from '../plan/widths.js';
import type { Source } from '../sources/source.js';
import { CostMeter } from './cost-meter.js';
import type { Projection } from './projection.js';

export class SamplingMonitor {
  /** Of the next block. */
  width: number;
  /** The relative error after each block, if ‖A‖_F is known. */
  readonly history: number[] = [];
  private readonly limit: number;
  private readonly meter: CostMeter;
  private last: { size: number; captured: number } | undefined;

  constructor(
    A: Source,
    private readonly goal: Goal,
    attempt: Pick<Attempt, 'width' | 'costLimit'>,
  ) {
    this.width = attempt.width;
    this.limit = sampleLimit(A, goal.request);
    this.meter = new CostMeter(A, attempt.costLimit);
  }

  /** The columns that a basis is expected to need. */
  get capacity(): number {
    return this.goal.tol === undefined ? this.limit : Math.min(this.limit, 128);
  }

  get tooCostly(): boolean {
    return this.meter.tooCostly;
  }

  *wantsBlock({ Q: { size }, captured, exhausted }: Projection): Task<boolean> {
    const { goal, meter, last } = this;
    if (last && goal.norm !== undefined) this.history.push(goal.errorLeft(captured) as number);
    const done = size >= this.limit || exhausted || goal.meetsTol(captured);
    if (last && !done) {
      meter.charge(this.width, size);
      // At best, each further column gains as much as those of the last block did.
      const gain = (captured - last.captured) / (size - last.size);
      if (goal.tol !== undefined && gain > 0)
        meter.expect((meter.products / size) * Math.min(goal.maxRank, goal.shortfall(captured) / gain));
    }
    this.last = { size, captured };
    this.width = Math.min(this.width, this.limit - size);
    yield progress('sample', size, done ? size : this.limit);
    return !done && !meter.tooCostly;
  }
}

/** Three steps are the fewest that use farPCA's shift. Where σ hardly decays, eight give a rank within 5% of the least. */
const usualSteps = 3;
const slowSteps = 8;

export class PowerSchedule {
  /** Estimates of the eigenvalues of AᵀA, one for each column of the basis, and those of the block in hand. */
  private readonly earlier: number[] = [];
  private latest: number[] = [];

  constructor(private readonly power: number | undefined) {}

  /** Whether to take another step after this many, which gave these estimates. */
  wantsStep(taken: number, estimates: number[]): boolean {
    this.latest = estimates;
    if (this.power !== undefined) return taken < this.power;
    if (taken !== usualSteps) return taken < slowSteps;
    // Has σ fallen more slowly than i^−0.4 over the second half of the basis?
    const all = [...this.earlier, ...estimates];
    return 1.7 * all[all.length - 1] > all[all.length >> 1];
  }

  /** The block has joined the basis. */
  keepBlock(): void {
    this.earlier.push(...this.latest);
  }
}
