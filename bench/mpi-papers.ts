// The messages and words that each paper gives for one rank, beside the model's, for a square matrix of order n.
import {
  bestGrid,
  bestRoute,
  type Cost,
  costOf,
  type Grid,
  type Job,
  selectionCost,
  solvesAfter,
} from '#lib/mpi/model.js';

export interface Expected {
  /** How the ranks are arranged. */
  layout: string;
  /** The width of a panel, on a grid. */
  block?: number;
  model: Cost;
  messages: number;
  words: number;
}

const { log2, sqrt, max } = Math;

function onGrid(
  method: 'caqr' | 'calu' | 'carrqr',
  job: Job,
  paper: (grid: Grid) => [number, number],
): Expected {
  const grid = bestGrid(method, job);
  const [messages, words] = paper(grid);
  return {
    layout: `${grid.rows} × ${grid.cols}, b = ${grid.block}`,
    block: grid.block,
    model: costOf({ method, grid }, job),
    messages,
    words,
  };
}

/** Demmel, Grigori, Hoemmen and Langou, "Communication-optimal parallel and sequential QR and LU factorizations". Forming Q takes as much again. */
const caqr = (job: Job): Expected =>
  onGrid('caqr', job, ({ rows: pr, cols: pc, block: b }) => {
    const [n, passes] = [job.rows, job.withQ ? 2 : 1];
    const words = (n ** 2 / pc + (b * n) / 2) * log2(pr) + (n ** 2 / (2 * pr) + 2 * n) * log2(pc);
    return [passes * (n / b) * (3 * log2(pr) + 2 * log2(pc)), passes * words];
  });

export function expectedOf(n: number, ranks: number) {
  const job = { rows: n, cols: n, ranks };
  const cubes = bestRoute(['choleskyQR2-3d'], job) as { method: 'choleskyQR2-3d'; c: number; d: number };
  const { c, d } = cubes;
  return {
    // Grigori's equation 8.
    solve: onGrid('calu', { ...job, solves: solvesAfter.calu }, ({ rows: pr, cols: pc, block: b }) => [
      ((3 * n) / b) * log2(ranks),
      (n * b + (3 * n ** 2) / (2 * pc)) * log2(pr) + (n ** 2 / (2 * pr)) * log2(pc),
    ]),
    lstsq: caqr({ ...job, cols: n + 1, solves: solvesAfter.caqr }),
    caqr: caqr({ ...job, withQ: true }),
    // Hutter and Solomonik give only the orders of these.
    cubes: {
      layout: `${c} × ${d} × ${c}`,
      model: costOf(cubes, { ...job, withQ: true }),
      messages: c ** 2 * log2(ranks),
      words: n ** 2 / (d * c) + (n / c) ** 2,
    },
    // Grigori's section 5.2, for a quarter of the columns. Its block size makes the messages 16·log Pr·log Pc a panel.
    carrqr: onGrid('carrqr', { ...job, steps: n / 4, gather: true }, ({ rows: pr, cols: pc, block: b }) => [
      (16 * n * max(1, log2(pr)) * max(1, log2(pc))) / (4 * b),
      (7 / 16) * 2 * (n ** 2 / sqrt(ranks)) * log2(ranks),
    ]),
    // Its algorithm 7, with a TSQR of 2k columns at each node.
    tournament: {
      layout: 'rows',
      model: selectionCost({ ...job, steps: n / 64 }),
      messages: log2(64) * log2(ranks),
      words: 63 * 2 * (n / 64) ** 2 * log2(ranks),
    },
    // Bischof's section 3.1.
    pipelined: {
      layout: 'ring',
      model: costOf({ method: 'pipelined' }, { ...job, gather: true }),
      messages: n,
      words: n ** 2 / 2,
    },
  } satisfies Record<string, Expected>;
}
