// What goes wrong on one rank must reach all of them, and leave none waiting.
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { gaussian } from '../../bench/gallery.js';
import { hosts, isMpich, mpirun } from '../../bench/mpirun.js';
import { columnNorms, fromEntries } from '../../bench/reference.js';
import { describeMpi } from './support.js';

const A = gaussian(80, 40);
const differ = (message) => [{ code: 'ERR_RANKS_DIFFER' }, message];
const busy = [{ code: 'ERR_BUSY' }, /in the middle of another call/];
const nan = [
  { name: 'RangeError', code: 'ERR_NOT_FINITE', row: 77, column: 2 },
  /received NaN at row 77, column 2/,
];

/** These begin on the last rank alone. */
const relayed = {
  ...Object.fromEntries(
    ['qr', 'rpCholeskyQR', 'lstsq', 'rbki', 'farPCA', 'pca'].map((name) => [`NaN in ${name}`, nan]),
  ),
  'Infinity in b': [{ code: 'ERR_NOT_FINITE', row: 79 }, /b must be finite/],
  'a short b': [{ name: 'RangeError', code: 'ERR_SHAPE' }, /one for each of this rank's rows/],
  'a misspelt option': [{ name: 'TypeError', code: 'ERR_INVALID_OPTION' }, /Did you mean 'rank'/],
  'a signal that is none': [{ code: 'ERR_INVALID_TYPE' }, /an AbortSignal/],
  'a signal that is aborted already': [{ name: 'AbortError' }, /aborted/],
  'an abort midway': [{ name: 'AbortError' }, /aborted/],
  'a callback that throws midway': [{ name: 'SyntaxError' }, /thrown at panels/],
  'a callback that throws after the last reduction': [{ name: 'SyntaxError' }, /thrown at solve/],
  'a missing file': [{ code: 'ENOENT' }, /absent/],
  'a file that is no .npy': [
    { code: 'ERR_FILE_FORMAT' },
    /unless it is given a list of files, needs a \.npy file/,
  ],
  'rows that are no matrix': [{ code: 'ERR_INVALID_TYPE' }, /local must be/],
  'a call during an async one that has ended on the other ranks': busy,
  'a call from a callback': busy,
  'a call from the callback of an async one': busy,
};

const shared = {
  'a b of another kind': differ(/b has 2 columns.*b is a vector/),
  'another seed': differ(/\{rank: 2, seed: 1\}.*\{rank: 2\}/),
  'another rank': differ(/\{rank: 3\}.*\{rank: 2\}/),
  'another function': differ(/at pca of.*at qr of/),
  'another matrix of the same shape': differ(/80 × 40 matrix #\d+/),
  'another thread count': differ(/threads: 2.*threads: 1/),
  'another file': differ(/81 × 40.*80 × 40/),
  'too few rows taken': [{ code: 'ERR_SHAPE' }, /must add up to the 80 rows/],
  'rows of another width': [{ code: 'ERR_SHAPE' }, /rank 0 has 2 float64 columns, and rank \d has 3/],
  'a wide qr': [{ code: 'ERR_SHAPE' }, /at least as many rows as columns.*40 × 80/],
  'a wide lstsq': [{ code: 'ERR_SHAPE' }, /at least as many rows as columns/],
  'a method that would gather A': [{ code: 'ERR_INVALID_OPTION' }, /'lapack' would gather/],
  'a direct method on a wide A': [{ code: 'ERR_INVALID_OPTION' }, /'qr' would gather/],
  'a method without reductions': [{ code: 'ERR_OUT_OF_RANGE' }, /one of 'tsqr'/],
  'an implicit Q': [{ code: 'ERR_INVALID_OPTION' }, /no implicit Q/],
  'weights on one rank alone': differ(/weights: given/),
  refinement: [{ code: 'ERR_INVALID_OPTION' }, /no option 'refine'/],
  'hqrrp, which has no reductions': [{ code: 'ERR_INVALID_TYPE' }, /an instance of ShardedMatrix/],
  'rsvd, which has none either': [{ code: 'ERR_INVALID_TYPE' }, /an instance of ShardedMatrix/],
  'a call during an async one': busy,
};

describeMpi('faults', ({ save, run, fresh }) => {
  describe.each([2, 4])('on %i ranks', (ranks) => {
    let reports;
    beforeAll(() => {
      const text = fresh();
      writeFileSync(text, '1,2\n3,4\n');
      const spoilt = fromEntries(80, 40, (i, j) => (i === 77 && j === 2 ? Number.NaN : A.get(i, j)));
      reports = run('faults', ranks, {
        good: save(A),
        spoilt: save(spoilt),
        wide: save(A.T),
        other: save(gaussian(81, 40)),
        text,
      });
    });

    test.each(Object.entries({ ...relayed, ...shared }))(
      '%s fails on all, and the next call works',
      (name, [fields, message]) => {
        for (const [rank, { [name]: outcome }] of reports.entries()) {
          expect(outcome.error).toMatchObject(fields);
          expect(outcome.error.message).toMatch(message);
          if (name in relayed && rank < ranks - 1) {
            expect(outcome.error.rank).toBe(ranks - 1);
            expect(outcome.error.message).toMatch(`rank ${ranks - 1}: `);
          }
          expect(outcome.next).toBeCloseTo(columnNorms(A)[0], 12);
        }
      },
    );

    test('differences that do not matter are allowed', () => {
      for (const outcomes of reports) {
        const rest = Object.entries(outcomes).filter(([name]) => !(name in relayed || name in shared));
        expect(rest.map(([, { error }]) => error)).toEqual([undefined, undefined, undefined]);
      }
    });
  });

  const end = (how, env) => mpirun(4, ['test/mpi/jobs/exits.js', how], { timeout: 30_000, env });

  test.each(['returns', 'exits'])('if a rank %s early, every later call fails on the others', (how) => {
    const { status, stdout, error } = end(how);
    expect([error, status, stdout]).toEqual([undefined, 0, 'ERR_CLOSED 1\n'.repeat(6)]);
  });

  // Between hosts a launcher may leave the stopped rank be, and links.test.js has those cases.
  test.skipIf(hosts)(
    'if a rank answers no ping, every later call fails on the others, and the job fails',
    () => {
      const { status, stdout, error } = end('is stopped', { RANKWISE_MPI_TIMEOUT: '3' });
      expect(error).toBeUndefined();
      expect(status).toBeGreaterThan(0);
      expect(stdout.match(/^ERR_.*/gm)).toEqual(Array(6).fill('ERR_UNREACHABLE 1'));
    },
  );

  test.each(['0', 'soon'])('a timeout of %s is refused', (setting) => {
    const env = { ...process.env, RANKWISE_MPI_TIMEOUT: setting };
    const { status, stderr } = spawnSync(process.execPath, ['test/mpi/jobs/exits.js'], {
      env,
      encoding: 'utf8',
    });
    expect(status).toBe(1);
    expect(stderr).toMatch(`RANKWISE_MPI_TIMEOUT must be a number of seconds from 1 to Infinity; received`);
  });

  test.each([
    ['throws', 1, /SyntaxError/],
    ['rejects', 1, /nobody handles this/],
    ['exits with 3', 3, /^/],
    ['exits in a call', 1, /rank 1 exited in the middle of a call/],
  ])('if a rank %s, the job ends with its code', (how, code, message) => {
    const { status, stderr, error } = end(how);
    expect([error, status]).toEqual([undefined, code]);
    expect(stderr).toMatch(message);
  });

  test('if a rank is killed, the job fails', () => {
    const { status, error } = end('is killed');
    expect(error).toBeUndefined();
    // MPICH's launcher gives the signal, or 255 if it has lost a host first.
    expect(isMpich() ? [9, 255] : [137]).toContain(status);
  });
});
