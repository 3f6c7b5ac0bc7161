// What each method costs on P ranks, and the plans that follow from it. The counts are those of the longest chain of
// steps that wait for each other.
import type { Shape } from '../core/description.js';

export interface Cost {
  messages: number;
  /** Numbers sent. */
  words: number;
  /** At the rate of a large product. */
  flops: number;
  /** The numbers that a rank holds beside its shard, at most. */
  memory: number;
}

/** Seconds for a message, for a number in one, and for a flop. docs/reference/mpi.md has the measurements. */
export const network = { latency: 5e-5, word: 8 / 7e8, flop: 1 / 3e10 };

export const secondsOf = ({ messages, words, flops }: Cost): number =>
  messages * network.latency + words * network.word + flops * network.flop;

/** The ranks as rows × cols, with square blocks. */
export interface Grid extends Shape {
  block: number;
}

/** What `solve` and `lstsq` take after a factorization, for their solution and their estimate of the condition number. */
export const solvesAfter = { calu: 6, caqr: 3 };

export interface Job extends Shape {
  ranks: number;
  /** Whether Q is formed. */
  withQ?: boolean;
  /** Whether every rank gets all of R. */
  gather?: boolean;
  /** How many solves with a triangle on the grid follow. */
  solves?: number;
  /** Whether a tournament follows on the triangle from TSQR. */
  pivots?: boolean;
  /** How many columns are reduced. Default: all. */
  steps?: number;
}

export type Route =
  | { method: 'tsqr' | 'choleskyQR2' | 'pipelined' }
  | { method: 'caqr' | 'calu' | 'carrqr'; grid: Grid }
  | { method: 'choleskyQR2-3d'; c: number; d: number };

type Method = Route['method'];

const depth = (ranks: number): number => Math.ceil(Math.log2(ranks));
/** A panel runs this many times slower than a large product, and a product with one vector this many. */
const [panelPenalty, vectorPenalty] = [3, 12];
/** An update of this width runs at half the rate of a large product. */
const halfRateWidth = 24;
/** The numbers that any method may hold, whatever another one needs. */
const freeMemory = 2 ** 21;

function total(...costs: Partial<Cost>[]): Cost {
  const sum = (name: keyof Cost) => costs.reduce((a, cost) => a + (cost[name] ?? 0), 0);
  return { messages: sum('messages'), words: sum('words'), flops: sum('flops'), memory: sum('memory') };
}

/** To and from a dealing in which a rank holds `share` numbers, which come from so many partners. */
function moving(
  { rows: m, cols: n, ranks: p, withQ, gather, steps = Math.min(m, n) }: Job,
  share: number,
  partners: number,
): Cost {
  const there = { messages: 2 * partners, words: p > 1 ? 2 * share : 0, memory: share };
  const whole = { messages: p, words: (1 + depth(p)) * steps * n, memory: steps * n };
  return total(there, withQ ? there : {}, gather ? whole : {});
}

/** The sums over k from 0 to `steps` of m − k, of n − k, and of their product. */
function sizesOf({ rows: m, cols: n, steps: k = Math.min(m, n) }: Job) {
  return {
    k,
    heights: k * (m - k / 2),
    widths: k * (n - k / 2),
    areas: k * (m * n - ((m + n) * k) / 2 + k ** 2 / 3),
  };
}

function onGrid(method: 'caqr' | 'calu' | 'carrqr', job: Job, { rows: pr, cols: pc, block: b }: Grid): Cost {
  const { k, heights, widths, areas } = sizesOf(job);
  const [down, across, panels] = [depth(pr), depth(pc), Math.ceil(k / b)];
  const product = ((1 + halfRateWidth / b) * 2 * areas) / job.ranks;
  const panel = { flops: panelPenalty * 2 * b * (heights / pr + down * k * b) };
  const solving = { messages: (job.solves ?? 0) * (panels * (down + across) + 2 * depth(job.ranks)) };
  const dealt = total(moving(job, (job.rows * job.cols) / job.ranks, pc), solving);
  if (method === 'calu')
    return total(dealt, panel, {
      messages: panels * (5 * down + 2 * across),
      words:
        (across * heights) / pr + (down * (2 * k * job.cols + widths)) / pc + (2 * down + across) * k * b,
      flops: product + (b * widths) / pc,
    });
  const update = {
    messages: panels * (across + 2 * down),
    words: across * (heights / pr + (1 + 2 * down) * k * b) + (2 * down * widths) / pc,
    flops: 2 * product + (down * 4 * b * widths) / pc,
  };
  const caqr = total(
    dealt,
    panel,
    { messages: panels * down, words: down * k * b },
    update,
    job.withQ ? update : {},
  );
  if (method === 'caqr') return caqr;
  // A panel's matches have 2b columns each, and there are as many as a rank has blocks, and one for each level across.
  const matches = widths / (b * b * pc) + panels * across;
  const rounds = depth(Math.max(2, job.cols / (2 * b * pc))) + across;
  return total(caqr, {
    messages: panels * (2 * down * rounds + 4 * across),
    words: down * matches * 4 * b * b + (across * (heights + 2 * k * job.rows)) / pr,
    flops: panelPenalty * matches * 8 * b * b * ((job.rows - k / 2) / pr + (3 + down) * 4 * b),
  });
}

function onCubes(job: Job, c: number, d: number): Cost {
  const { rows: m, cols: n } = job;
  const [share, square, side] = [(m * n) / (c * d), (n / c) ** 2, depth(c)];
  // In each of two passes: a Gram matrix, CFR3D with c² base cases, and a product. One correction may follow.
  return total(moving(job, share, c), {
    messages: 2 * c * c * (20 * side + 2) + 4 * depth(d / c) + 28 * side,
    words: side * (15 * share + 32 * square) + 4 * depth(d / c) * square,
    flops: (12 * m * n * n) / (c * c * d) + (14 / 3) * (n / c) ** 3 + (4 / 3) * c * c * (n / c ** 2) ** 3,
    memory: 3 * share + 5 * square,
  });
}

export function costOf(route: Route, job: Job): Cost {
  const { rows: m, cols: n, ranks: p, withQ } = job;
  const [levels, share] = [depth(p), (m * n) / p];
  if ('grid' in route) return onGrid(route.method, job, route.grid);
  if ('c' in route)
    return route.c > 1 ? onCubes(job, route.c, route.d) : costOf({ method: 'choleskyQR2' }, job);
  if (route.method === 'choleskyQR2')
    return {
      messages: 4 * levels,
      words: 4 * levels * n * n,
      flops: 4 * share * n + 2 * n ** 3,
      memory: share + 5 * n * n,
    };
  if (route.method === 'tsqr')
    return {
      messages: 2 * levels,
      words: (withQ ? 3 : 2) * levels * n * n,
      flops:
        (withQ ? 3 : 1.5) * (2 * share * n + (10 / 3) * levels * n ** 3) + (job.pivots ? 12 * n ** 3 : 0),
      memory: (withQ ? share : 0) + 6 * n * n,
    };
  const { k, heights, areas } = sizesOf({ ...job, steps: undefined });
  return total(moving({ ...job, steps: undefined }, share, 0), {
    messages: p > 1 ? 2 * k + p : 0,
    words: p > 1 ? 2 * heights : 0,
    flops: (vectorPenalty * 4 * areas) / p + (withQ ? 4 * share * k + k ** 3 : 0),
  });
}

/** Every grid of all the ranks, with blocks small enough that each rank gets a few. */
function gridsFor({ rows, cols, ranks }: Job): Grid[] {
  const grids: Grid[] = [];
  for (let across = 1; across <= ranks; across++) {
    const down = ranks / across;
    const widest = Math.max(1, Math.min(256, rows / (4 * down), cols / (4 * across)));
    if (Number.isInteger(down))
      for (let block = 1; block <= widest; block *= 2) grids.push({ rows: down, cols: across, block });
  }
  return grids;
}

/** The paper's grid has m/d = n/c. Ranks that make no whole cube stay idle. */
function cubesFor({ rows, cols, ranks }: Job): Route {
  const ideal = Math.cbrt((ranks * cols) / Math.max(1, rows));
  let c = 1;
  while ((c + 1) ** 3 <= ranks && c * (c + 1) <= ideal ** 2) c++;
  return { method: 'choleskyQR2-3d', c, d: c * Math.floor(ranks / c ** 3) };
}

function routesOf(method: Method, job: Job): Route[] {
  if (method === 'choleskyQR2-3d') return [cubesFor(job)];
  if (method === 'caqr' || method === 'calu' || method === 'carrqr')
    return gridsFor(job).map((grid) => ({ method, grid }));
  return [{ method }];
}

/** The fastest among those that need at most twice the memory of the leanest. The earlier wins a tie. */
function fastest<T>(choices: T[], price: (choice: T) => Cost): T {
  const costs = choices.map(price);
  const allowed = Math.max(freeMemory, 2 * Math.min(...costs.map(({ memory }) => memory)));
  const seconds = costs.map((cost) => (cost.memory <= allowed ? secondsOf(cost) : Number.POSITIVE_INFINITY));
  return choices[seconds.indexOf(Math.min(...seconds))];
}

export function bestRoute<M extends Method>(methods: M[], job: Job): Route & { method: M } {
  const routes = methods.flatMap((method) => routesOf(method, job));
  return fastest(routes, (route) => costOf(route, job)) as Route & { method: M };
}

export const bestGrid = (method: 'caqr' | 'calu' | 'carrqr', job: Job): Grid =>
  (bestRoute([method], job) as { grid: Grid }).grid;

/** One tournament for `steps` columns, on shards that stay where they are. A product with A then gives the coefficients. */
export function selectionCost({ rows: m, cols: n, ranks: p, steps: k = n }: Job): Cost {
  const rounds = depth(Math.max(2, n / Math.max(1, k)));
  return {
    messages: 2 * depth(p) * (rounds + 3),
    words: depth(p) * 6 * n * k,
    flops: (panelPenalty * 8 + 2) * ((m * n * k) / p) + panelPenalty * 28 * depth(p) * n * k * k,
    memory: 2 * (m / p + 3 * n) * k,
  };
}

/** Whether to hold that tournament on the triangle from TSQR. */
export function selectsFromTriangle(job: Job): boolean {
  const triangle = total(
    costOf({ method: 'tsqr' }, job),
    selectionCost({ ...job, rows: job.cols, ranks: 1 }),
  );
  return fastest([triangle, selectionCost(job)], (cost) => cost) === triangle;
}
