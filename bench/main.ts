// npm run bench [-- SECTION [PATTERN]] [--write] [--columns] [--details] [--avx2]
// The sections are listed below. A pattern picks jobs by name.
//   --write     puts a whole section's figures into the docs, if they have a place for it
//   --columns   gives both sides column-major input
//   --details   also times each job on one thread, and its Async twin
//   --avx2      holds both sides to AVX2

import './instruction-set.js';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { info } from '#lib/index.js';
import { measureBasicSolutions } from './basic.js';
import { compareBlr, compareBlrMethods, reproduceBlrTables } from './blr.js';
import { compareChoices } from './choices.js';
import { measureCluster } from './cluster.js';
import { comparePeers, type Manner } from './compare.js';
import { measureDisk } from './disk.js';
import { compareReaders } from './files.js';
import { measureFootprint } from './footprint.js';
import type { Job } from './jobs.js';
import { constrainedJobs } from './jobs-constrained.js';
import { denseJobs } from './jobs-dense.js';
import { eigenJobs } from './jobs-eigen.js';
import { modelJobs } from './jobs-models.js';
import { randomizedJobs } from './jobs-randomized.js';
import { rankJobs } from './jobs-rank.js';
import { rrqrJobs } from './jobs-rrqr.js';
import { selectJobs } from './jobs-select.js';
import { solverJobs } from './jobs-solvers.js';
import { incrementalPca, measureStreams } from './jobs-stream.js';
import { structuredJobs } from './jobs-structured.js';
import { compareKernels } from './kernels.js';
import { measureLatency } from './latency.js';
import { countTraffic } from './mpi.js';
import { publish } from './publish.js';
import { measureServer } from './server.js';
import { measureSharing } from './sharing.js';
import { compareSmall } from './small.js';
import { describeMachine } from './timing.js';

const flag = { type: 'boolean' } as const;
const { values, positionals } = parseArgs({
  options: { write: flag, columns: flag, details: flag, avx2: flag },
  allowPositionals: true,
});
const [only, pattern] = positionals;
const filter = new RegExp(pattern ?? '');
const manner: Manner = { order: values.columns ? 'col' : 'row', details: values.details };
const race = (jobs: Job[]) =>
  comparePeers(
    jobs.filter(({ name }) => filter.test(name)),
    manner,
  );
const machine = `${cpus()[0].model}, Node ${process.versions.node}. ${describeMachine().replace('\n', '. ')}.`;

const sections: Record<string, () => string | Promise<string>> = {
  peers: () => race([...randomizedJobs, ...denseJobs]),
  ranks: () => race([...rrqrJobs, ...rankJobs, ...selectJobs]),
  solvers: () => race([...solverJobs, incrementalPca]),
  models: () => race(modelJobs),
  eigenpairs: () => race(eigenJobs),
  sparse: () => race([...structuredJobs, ...constrainedJobs]),
  basic: measureBasicSolutions,
  blr: compareBlr,
  tiles: compareBlrMethods,
  tileAccuracy: reproduceBlrTables,
  small: compareSmall,
  choices: () => compareChoices(filter),
  footprint: measureFootprint,
  files: compareReaders,
  server: measureServer,
  latency: measureLatency,
  sharing: measureSharing,
  cluster: measureCluster,
  streams: measureStreams,
  disk: () => measureDisk(filter),
  mpi: countTraffic,
  // Last, because it leaves OpenBLAS on another kernel.
  kernels: compareKernels,
};

if ((only && !(only in sections)) || (values.write && (pattern || values.columns || values.details))) {
  console.error(
    `usage: npm run bench [-- ${Object.keys(sections).join(' | ')} [PATTERN]] [--write] [--columns] [--details] [--avx2]\n--write takes a whole section, in its usual manner.`,
  );
  process.exit(1);
}
console.log(machine);
for (const name of only ? [only] : Object.keys(sections)) {
  const text = await sections[name]();
  console.log(`\n## ${name}\n\n${text}`);
  if (values.write && name === 'mpi') publish('docs/reference/mpi.md', name, text);
  else if (values.write)
    publish(
      'docs/reference/performance.md',
      name === 'peers' ? `peers ${info().simd}` : name,
      `${machine}\n\n${text}`,
    );
}
