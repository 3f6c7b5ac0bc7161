// Stands for Vitest where its native parts cannot run. It is made of Vitest's own runner and assertions.
//   node runner.mjs FILE    prints the counts as JSON, or the failures
import { resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath, pathToFileURL } from 'node:url';
import * as assertions from '@vitest/expect';
import { startTests } from '@vitest/runner';
import * as spies from '@vitest/spy';

export * from '@vitest/runner';

const { chai, JestAsymmetricMatchers, JestChaiExpect, JestExtend, GLOBAL_EXPECT, customMatchers } =
  assertions;
for (const plugin of [JestExtend, JestChaiExpect, JestAsymmetricMatchers]) chai.use(plugin);

async function waitFor(check) {
  for (let tries = 0; tries < 100; tries++) {
    try {
      return check();
    } catch {
      await setTimeout(50);
    }
  }
  return check();
}

export const vi = { ...spies, waitFor };

export const expect = Object.assign((value, message) => chai.expect(value, message), chai.expect, {
  poll: (read) => ({ toBe: (value) => waitFor(() => expect(read()).toBe(value)) }),
  getState: () => assertions.getState(expect),
});
Object.assign(globalThis, { [GLOBAL_EXPECT]: expect });
assertions.setState({ assertionCalls: 0 }, expect);
chai.expect.extend(expect, customMatchers);

const withChildren = (task) => [task, ...(task.tasks ?? []).flatMap(withChildren)];

async function runFile(path) {
  // Emulation is slow.
  const limits = { testTimeout: 1_800_000, hookTimeout: 1_800_000, maxConcurrency: 1, retry: 0 };
  const [file] = await startTests([resolve(path)], {
    config: { root: process.cwd(), setupFiles: [], sequence: { hooks: 'stack' }, tags: [], ...limits },
    importFile: (name) => import(pathToFileURL(name).href),
  });
  const tasks = withChildren(file);
  for (const { fullName, result } of tasks) {
    for (const error of result?.errors ?? [])
      console.error(`FAIL ${fullName}\n${error.stack}\n${error.diff ?? ''}`);
  }
  const tests = tasks.filter(({ type }) => type === 'test');
  const passed = tests.filter(({ result }) => result?.state === 'pass').length;
  console.log(JSON.stringify({ passed, skipped: tests.length - passed }));
  process.exitCode = tests.length > 0 && tasks.every(({ result }) => result?.state !== 'fail') ? 0 : 1;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  if (process.env.RANKWISE_NODE) process.execPath = process.env.RANKWISE_NODE;
  // A test may wait for a timer that keeps no process alive.
  const alive = setInterval(() => {}, 1000);
  // The tests import this module, so it cannot await them.
  runFile(process.argv[2]).finally(() => clearInterval(alive));
}
