// Runs the built command as a user does, each file of tests in a folder of its own.
import { spawnSync } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, expect } from 'vitest';

export const main = fileURLToPath(new URL('../../dist/bundle/main.js', import.meta.url));

export const csv = (...rows) => `${rows.map((row) => row.join(',')).join('\n')}\n`;

/** Centred, it has the orthogonal directions (3, 4, 0)/5, (0, 0, 1) and (4, −3, 0)/5, with variances 40, 10 and 0.1. */
export const known = csv(
  ['kind', 'x', 'y', 'z'],
  ['a', 16, 28, 30],
  ['a', 4, 12, 30],
  ['b', 10, 20, 35],
  ['b', 10, 20, 25],
  ['c', 10.4, 19.7, 30],
  ['c', 9.6, 20.3, 30],
);

export const near = (values, digits = 10) =>
  typeof values === 'number' ? expect.closeTo(values, digits) : values.map((value) => near(value, digits));

export function workspace(files = {}) {
  const cwd = mkdtempSync(join(tmpdir(), 'rankwise-cli-'));
  afterAll(() => rmSync(cwd, { recursive: true }));
  const path = (name) => join(cwd, name);
  const write = (name, content) => writeFileSync(path(name), content);
  for (const [name, content] of Object.entries(files)) write(name, content);

  const env = { ...process.env, NODE: process.execPath, MAIN: main };
  const options = { cwd, env, encoding: 'utf8', timeout: 100_000 };
  /** `line` is split at spaces, unless it is an array. */
  const run = (line, input) =>
    spawnSync(process.execPath, [main, ...(line.split?.(' ') ?? line)], { ...options, input });
  function ok(line, input) {
    const { status, stdout, stderr } = run(line, input);
    expect(status, stderr).toBe(0);
    return stdout;
  }
  return {
    ...{ cwd, env, path, write, run, ok },
    read: (name) => readFileSync(path(name), 'utf8'),
    json: (line, input) => JSON.parse(ok([...(line.split?.(' ') ?? line), '--json'], input)),
    /** The one line that a failure prints. */
    refused(line, code = 1, input = undefined) {
      const { status, stdout, stderr } = run(line, input);
      expect([status, stdout, stderr]).toEqual([code, '', expect.stringMatching(/^rankwise: .*\n$/)]);
      return stderr;
    },
    /** `line` may end in `< file`, `> file` or `>> file`, for which this needs no shell. */
    redirected(line) {
      const [, command, sign, name] = /^(.*?)(?: ([<>]+) (\S+))?$/.exec(line);
      const file = sign && openSync(path(name), { '<': 'r', '>': 'w', '>>': 'a' }[sign]);
      const stdio = [sign === '<' ? file : 'pipe', sign?.startsWith('>') ? file : 'pipe', 'pipe'];
      const result = spawnSync(process.execPath, [main, ...command.split(' ')], { ...options, stdio });
      if (sign) closeSync(file);
      return result;
    },
    shell: (script) =>
      spawnSync('bash', ['-c', `set -o pipefail; rankwise() { "$NODE" "$MAIN" "$@"; }; ${script}`], options),
  };
}
