// Ranks on hosts of their own, and links that are slow or cut. `npm run test:hosts` makes the hosts.
import { readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { afterEach, describe, expect, test } from 'vitest';
import { values } from '../../bench/gallery.js';
import { hosts, mpirun } from '../../bench/mpirun.js';
import { carried, cuts, mend } from './links.js';
import { describeMpi } from './support.js';

const seconds = 3;
const env = { RANKWISE_MPI_TIMEOUT: String(seconds) };

describe.skipIf(!hosts)('on several hosts (needs npm run test:hosts)', () =>
  describeMpi('links', ({ run, fresh }) => {
    afterEach(() => mend(2));

    test('each of 8 ranks has a network of its own, and their messages cross the links', () => {
      const [bytes, before] = [2 ** 22, values(8, (i) => carried(i - 1))];
      const reports = run('hosts', 8, bytes);
      const namespaces = [readlinkSync('/proc/self/ns/net'), ...reports.map(({ namespace }) => namespace)];
      expect(new Set(namespaces).size).toBe(9);
      expect(reports.map(({ address }) => address)).toEqual(values(8, (i) => `10.0.0.${i}`));
      expect(reports[7].entry).toBe(7);
      for (const [rank, { sent, received }] of before.entries()) {
        expect(carried(rank).sent - sent > bytes, `rank ${rank} sent it`).toBe(rank === 1);
        expect(carried(rank).received - received > bytes, `rank ${rank} received it`).toBe(rank === 7);
      }
      // Rank 7 is three edges from the root, each edge is two links, and two rounds go up and down.
      expect(reports[7].milliseconds).toBeGreaterThanOrEqual(24 * Number(process.env.RANKWISE_TEST_DELAY));
    });

    test('a rank that is blocked or behind a slow link is waited for, and pings are not counted', () => {
      const reports = run(
        'patient',
        4,
        { milliseconds: 1500 * seconds, bytes: 1.5 * seconds * 1e7 },
        { env },
      );
      for (const { prompt, late, slow } of reports) {
        expect(late.milliseconds).toBeGreaterThan(1000 * seconds);
        expect(slow.milliseconds).toBeGreaterThan(1000 * seconds);
        expect(late.traffic).toEqual(prompt.traffic);
      }
      expect([reports[2].late.entry, reports[2].slow.entry]).toEqual([7, 7]);
    });

    /** Each rank's exit code and output, and a way to read its report. */
    function cut(how, when) {
      const path = fresh();
      writeFileSync(path, serialize({ how, when }));
      const { error } = mpirun(4, ['test/mpi/jobs/cut.js', path], {
        node: resolve('test/mpi/jobs/outlive.sh'),
        env: { ...env, NODE: process.execPath },
        timeout: 60_000,
      });
      expect(error).toBeUndefined();
      return [0, 1, 2, 3].map((rank) => ({
        code: Number(readFileSync(`${path}.${rank}.code`, 'utf8')),
        output: readFileSync(`${path}.${rank}.output`, 'utf8'),
        errors: () => deserialize(readFileSync(`${path}.${rank}`)),
      }));
    }

    describe.each(Object.keys(cuts))('if a link %s', (how) => {
      test.each([
        'between the rounds of a call',
        'before the first message between two ranks',
        'in a long transfer',
        'while the ranks give up an exchange',
      ])('%s, the call and the next fail on every rank, and each exits', (when) => {
        for (const [rank, { code, output, errors }] of cut(how, when).entries()) {
          expect(code, output).toBe(1);
          const [first, next] = errors();
          // A rank that has an error of its own throws that one first.
          if (when.includes('give up') && rank % 2 === 0) expect(first.message).toBe('given up');
          else expect(first).toEqual(next);
          expect(next.code).toBe('ERR_UNREACHABLE');
          // The rank that is cut off cannot tell that from the loss of another.
          expect(rank === 2 ? [0, 1, 3] : [2]).toContain(next.rank);
          expect(next.message).toMatch(`rank ${next.rank}: it cannot be reached from rank`);
        }
      });

      test.each(['before the exit', 'before a crash'])('%s, each rank exits and says why', (when) => {
        for (const [rank, { code, output }] of cut(how, when).entries()) {
          expect(code, output).toBe(1);
          if (rank !== 2) expect(output).toMatch('could not exit cleanly: rank 2: it cannot be reached');
          else expect(output).toMatch(when === 'before a crash' ? 'crashed' : 'cannot be reached');
        }
      });
    });
  }),
);
