// The jobs on the lowest eigenpairs of graphs.
import { type EighResult, matmul, type SparseMatrix } from '#lib/index.js';
import { communityEdges, laplacian, mesh, nearestNeighbours } from './gallery-graphs.js';
import { calling, column, type Job } from './jobs.js';
import { columnNorms, minus, scaled } from './reference.js';

const nodes = 100_000;
const rank = 10;
/** Both sides iterate until each residual is at most this times its eigenvalue. */
const accuracy = 1e-4;

/** `peer` is the mode of `eigsh` that suits the graph. A flat one factors cheaply, and the factor of any other takes far longer than Lanczos. */
const graphJob = (graph: string, peer: 'eigsh' | 'eigsh, shift-invert', make: () => SparseMatrix): Job => ({
  name: `eigh, ${rank} smallest, ${graph}, ${nodes} nodes`,
  rivals: [{ peers: [peer], arguments: { rank, accuracy }, target: 2 }],
  twin: true,
  orders: ['row'],
  prepare() {
    const A = make();
    const cases = calling('eigh', A, { rank, which: 'smallest', accuracy });
    return (order) => ({
      ...cases(order),
      outputs: ({ eigenvalues, eigenvectors }: EighResult) => ({
        values: column(eigenvalues),
        V: eigenvectors,
      }),
      // The worst residual, relative to the largest of the values, since the least is 0.
      error: ({ values, V }) =>
        Math.max(...columnNorms(minus(matmul(A, V), scaled(V, values.data)))) / Math.max(...values.data),
    });
  },
});

export const eigenJobs = [
  graphJob('neighbours in space', 'eigsh', () => nearestNeighbours(nodes, 3)),
  graphJob('neighbours in a plane', 'eigsh, shift-invert', () => nearestNeighbours(nodes, 2)),
  graphJob('10 communities', 'eigsh', () => laplacian(nodes, communityEdges(nodes, 10, 0.1))),
  graphJob('solid mesh', 'eigsh', () => mesh(50, 50, 40)),
  graphJob('flat mesh', 'eigsh, shift-invert', () => mesh(400, 250)),
];
