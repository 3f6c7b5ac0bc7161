// The jobs on the lowest eigenpairs of graphs.
import { type EighResult, eigh, matmul, type SparseMatrix } from '#lib/index.js';
import { communityEdges, laplacian, mesh, nearestNeighbours } from './gallery-graphs.js';
import { calling, column, type Job, type Rival } from './jobs.js';
import { columnNorms, minus, scaled } from './reference.js';

const nodes = 100_000;
const rank = 10;
const accuracy = 1e-4;

/** `highest` is the last wanted value, to two digits. A user would not know it, and `eigsh` takes its shift or its tolerance from it. */
const lanczos = (highest: number, vectors: number): Rival => ({
  peers: ['eigsh SA', 'eigsh of cI − A'],
  arguments: { rank, accuracy, vectors },
  argumentsOf: { 'eigsh of cI − A': { highest } },
  target: 2,
});

const shiftInvert = (highest: number): Rival => ({
  peers: ['eigsh, shift-invert'],
  arguments: { rank, accuracy, highest },
  target: 2,
});

function graphJob(graph: string, rival: Rival, make: () => SparseMatrix): Job {
  return {
    name: `eigh, ${rank} smallest, ${graph}, ${nodes} nodes`,
    rivals: [rival],
    twin: true,
    orders: ['row'],
    prepare() {
      const A = make();
      const known = eigh(A, { rank, which: 'smallest', accuracy: 1e-8, seed: 1 }).eigenvalues;
      const cases = calling('eigh', A, { rank, which: 'smallest', accuracy });
      return (order) => ({
        ...cases(order),
        outputs: ({ eigenvalues, eigenvectors }: EighResult) => ({
          values: column(eigenvalues),
          V: eigenvectors,
        }),
        // Residuals alone would not show a missed copy of a value. The least value is 0, so all is relative to the highest.
        error: ({ values, V }) =>
          Math.max(
            ...columnNorms(minus(matmul(A, V), scaled(V, values.data))),
            ...known.map((value, i) => Math.abs(value - values.data[i])),
          ) / known[rank - 1],
      });
    },
  };
}

// A flat graph factors cheaply and is slow for Lanczos, and the others are the reverse. Each meets the mode that suits it.
export const eigenJobs = [
  graphJob('neighbours in space', lanczos(0.036, 40), () => nearestNeighbours(nodes, 3)),
  graphJob('solid mesh', lanczos(0.016, 40), () => mesh(50, 50, 40)),
  graphJob('10 communities', lanczos(1.4, 21), () => laplacian(nodes, communityEdges(nodes, 10, 0.1))),
  graphJob('neighbours in a plane', shiftInvert(0.0041), () => nearestNeighbours(nodes, 2)),
  graphJob('flat mesh', shiftInvert(0.00071), () => mesh(400, 250)),
];
