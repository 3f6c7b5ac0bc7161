// The ways in which a matrix can be dealt out among the ranks.
import { firstAbove } from '../core/vectors.js';
import { place } from './addon.js';

/** The indices of the rows, or of the columns, divided into parts. */
export interface Partition {
  readonly length: number;
  readonly parts: number;
  /** The part that has this index. */
  owner(index: number): number;
  count(part: number): number;
  /** The index that is at this place in the part. It grows with the place. */
  indexAt(part: number, at: number): number;
}

/** Each part is a run of indices. */
export class Runs implements Partition {
  readonly parts: number;
  private readonly starts = [0];

  constructor(private readonly counts: number[]) {
    this.parts = counts.length;
    for (const [part, count] of counts.entries()) this.starts.push(this.starts[part] + count);
  }

  /** Runs whose lengths differ by at most one. */
  static even(length: number, parts = place.size): Runs {
    const countOf = (part: number) => Math.floor(length / parts) + Number(part < length % parts);
    return new Runs(Array.from({ length: parts }, (_, part) => countOf(part)));
  }

  get length(): number {
    return this.starts[this.parts];
  }

  owner(index: number): number {
    return firstAbove(this.starts, index) - 1;
  }

  count(part: number): number {
    return this.counts[part];
  }

  indexAt(part: number, at: number): number {
    return this.starts[part] + at;
  }

  /** With the runs of another added to these, part by part. */
  plus(other: Runs): Runs {
    return new Runs(this.counts.map((count, part) => count + other.count(part)));
  }
}

/** Blocks of indices go to the parts in turn, so that every part keeps a share of any trailing range. */
export class Cyclic implements Partition {
  constructor(
    readonly length: number,
    readonly parts: number,
    readonly block = 1,
  ) {}

  owner(index: number): number {
    return Math.floor(index / this.block) % this.parts;
  }

  /** How many of the part's indices are below `end`. */
  count(part: number, end = this.length): number {
    const { block, parts } = this;
    const rounds = Math.floor(end / (block * parts));
    return rounds * block + Math.max(0, Math.min(block, end - (rounds * parts + part) * block));
  }

  indexAt(part: number, at: number): number {
    return (Math.floor(at / this.block) * this.parts + part) * this.block + (at % this.block);
  }

  /** Parts of the same sizes. */
  asRuns(): Runs {
    return new Runs(Array.from({ length: this.parts }, (_, part) => this.count(part)));
  }
}

export const indicesOf = (partition: Partition, part: number): Int32Array =>
  new Int32Array(partition.count(part)).map((_, at) => partition.indexAt(part, at));

/** Rank i·cols.parts + j holds part i of the rows and part j of the columns. Any further ranks hold nothing. */
export interface Dealing<Rows extends Partition = Partition> {
  rows: Rows;
  cols: Partition;
}

export const byRows = (rows: Runs, cols: number): Dealing<Runs> => ({ rows, cols: new Runs([cols]) });

export function partsOf({ rows, cols }: Dealing, rank: number): [row: number, col: number] | undefined {
  return rank < rows.parts * cols.parts ? [Math.floor(rank / cols.parts), rank % cols.parts] : undefined;
}
