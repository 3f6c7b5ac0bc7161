// The ranks as processes: what they load, read, send and share.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { expect, test } from 'vitest';
import { cpuQuota } from '#lib/kernels/cpu-limit.js';
import { examplesIn } from '../../bench/examples.js';
import { convert, gaussian, values } from '../../bench/gallery.js';
import { hosts, isMpich, mpirun } from '../../bench/mpirun.js';
import { orders } from '../support/checks.js';
import { withChecks } from '../support/examples.js';
import { describeMpi } from './support.js';

test('the main package loads nothing of MPI', () => {
  const code = "require('rankwise').qr([[1]]); process.report.getReport().sharedObjects.join('\\n')";
  const loaded = execFileSync(process.execPath, ['-p', code], { encoding: 'utf8' });
  expect(loaded).toMatch(/rankwise.*\.node/);
  expect(loaded).not.toMatch(/libmpi|mpi\.node/);
});

describeMpi('a job', ({ save, run, fresh }) => {
  test.each([1, 4])('of %i ranks reads its own rows, shares the cores, and stays on its network', (ranks) => {
    const paths = orders.map((order) => save(gaussian(40_000, 25, 0, order)));
    const reports = run('process', ranks, paths, { env: { OMP_NUM_THREADS: undefined } });
    for (const { slept } of reports.slice(0, -1)) expect(slept, 'sleeps while waiting').toBeGreaterThan(5);
    for (const found of reports) {
      for (const { read, held } of found.reads) {
        expect(held).toBe(8e6 / ranks);
        expect(read).toBeGreaterThanOrEqual(held);
        // The header comes with a buffer's worth of what follows it.
        expect(read).toBeLessThan(held + 2 ** 17);
      }
      expect(found.threads).toBe(
        Math.max(1, Math.floor(Math.min(availableParallelism(), cpuQuota()) / (hosts ? 1 : ranks))),
      );
      expect(found.ticks, 'turns of the event loop while waiting').toBeGreaterThan(10);
      const transports = hosts ? ['self', 'tcp'] : ranks > 1 ? ['self', 'vader'] : ['self'];
      if (!isMpich()) expect(found.transports).toEqual(transports);
      // 127.0.0.1, as the kernel prints it.
      if (!hosts && !isMpich())
        expect(found.addresses.filter((address) => address !== '0100007F')).toEqual([]);
      expect(found.inWorker).toMatch('main thread only');
    }
  });

  test('lets an empty array stand for rows of any kind, in A and in b', () => {
    for (const found of run('empty', 3)) {
      expect(found.kind).toEqual([2, 'float32', 'col']);
      expect(found.R).toEqual({ order: 'col', data: [2, 0, 0, 4] });
      expect(found.matrix).toEqual([
        [1, 2, 3],
        [2, 3, 4],
      ]);
      expect(found.vector).toEqual(Float32Array.of(1, 2));
    }
  });

  test('takes OMP_NUM_THREADS over its share', () => {
    const reports = run('process', 2, [], { env: { OMP_NUM_THREADS: '3' } });
    expect(reports.map(({ threads }) => threads)).toEqual([3, 3]);
  });

  test('cuts long messages and reads into pieces', () => {
    const [A, lengths] = [convert(gaussian(20, 7), 'float32', 'row'), [2, 100, 101, 300, 1234]];
    const paths = orders.map((order) => save(convert(A, 'float32', order)));
    const [sender, receiver] = run('pieces', 2, { lengths, paths });
    expect(sender.messages).toBe(2 * lengths.length);
    expect(receiver.received).toEqual([...lengths, ...lengths].map((length) => values(length - 1, (i) => i)));
    expect(receiver.blocks).toEqual(values(4, () => A.toArray().slice(4, 15)));
  });

  test.skipIf(isMpich())("counts the messages and bytes that Open MPI's own monitor counts", () => {
    const prefix = fresh();
    const settings = { enable: '2', enable_output: '3', filename: prefix };
    const flags = Object.entries(settings).flatMap(([name, value]) => [
      '--mca',
      `pml_monitoring_${name}`,
      value,
    ]);
    const reports = run('counted', 4, save(gaussian(500, 40)), {
      flags,
      pml: 'ob1,monitoring',
    });
    for (const [rank, { messages, bytes }] of reports.entries()) {
      const lines = [
        ...readFileSync(`${prefix}.${rank}.prof`, 'utf8').matchAll(/^E\s.*?(\d+) bytes\s+(\d+) msgs/gm),
      ];
      const total = (field) => lines.reduce((sum, line) => sum + Number(line[field]), 0);
      expect(messages).toBeGreaterThan(10);
      // On several hosts an empty message opens the connection to each other rank.
      expect([bytes, messages + (hosts ? 3 : 0)]).toEqual([total(1), total(2)]);
    }
  });

  test.each([1, 4])('runs the examples in the manual on %i ranks', (ranks) => {
    const examples = examplesIn('docs/reference/mpi.md');
    expect(examples).not.toEqual([]);
    const folder = 'build/examples';
    mkdirSync(folder, { recursive: true });
    for (const { code } of examples) {
      writeFileSync(`${folder}/job.js`, withChecks(code));
      const { status, stderr } = mpirun(ranks, ['job.js'], { flags: ['-wdir', folder] });
      expect([stderr, status]).toEqual(['', 0]);
    }
  });
});
