import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, linkSync, mkdirSync, readdirSync, symlinkSync, watch } from 'node:fs';
import { Matrix, writeMatrix } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { progressLine } from '#lib/cli/terminal/progress.js';
import { canSymlink, isLinux, isUnix } from '../support/platform.js';
import { known, main, workspace } from './cli.js';

const { ok, refused, redirected, shell, read, write, path, cwd, env } = workspace({ 'in.csv': known });
if (canSymlink) symlinkSync('in.csv', path('soft.csv'));
linkSync(path('in.csv'), path('hard.csv'));
if (canSymlink) symlinkSync('.', path('here'));
mkdirSync(path('folder'));
/** Another way to the working folder. */
const here = canSymlink ? 'here' : 'folder/..';
const tall = Float64Array.from({ length: 2e6 }, (_, e) => Math.sin(e * e));
writeMatrix(path('tall.npy'), Matrix.wrap(tall, tall.length / 4, 4));

test.each([
  'pca in.csv --out in.csv',
  ...(canSymlink ? ['pca in.csv --out soft.csv', 'svd soft.csv --out-u hard.csv'] : []),
  ...(isUnix ? [] : ['pca in.csv --out IN.CSV']),
  'svd in.csv --out-u hard.csv',
  `pca in.csv --report ${here}/in.csv`,
  'rank - --out in.csv < in.csv',
  'qr in.csv --out - >> in.csv',
  'lstsq tall.npy in.csv --out in.csv',
  'transform in.csv tall.npy --out in.csv',
])('rankwise %s leaves the input alone', (line) => {
  const { status, stderr } = redirected(line);
  expect([status, stderr, read('in.csv')]).toEqual([
    2,
    expect.stringContaining('would overwrite the input'),
    known,
  ]);
});

test('outputs do not replace each other', () => {
  expect(refused(`svd in.csv --out a.csv --out-v ${here}/a.csv`, 2)).toContain('would overwrite --out a.csv');
  expect(refused('pca in.csv --json --out -', 2)).toContain('cannot share standard output');
  expect(redirected('pca in.csv --out b.csv > b.csv').stderr).toContain('would overwrite standard output');
});

test.skipIf(isLinux)('nor do two whose names differ only in case', () => {
  expect(refused('svd in.csv --out d.csv --out-v D.csv', 2)).toContain('would overwrite --out d.csv');
});

test('an output that cannot be written is refused before any is', () => {
  expect(refused('pca in.csv --out c.csv --report absent/r.html')).toContain(
    'cannot write absent/r.html: no such',
  );
  expect(refused(`pca in.csv --out c.csv --save ${here}`)).toContain('a directory');
  expect(refused('pca in.csv --out c.xlsx', 2)).toContain('must end in .csv');
  expect(refused('pca in.csv --report c.csv', 2)).toContain('a name for a matrix');
  expect(existsSync(path('c.csv'))).toBe(false);
});

test.runIf(isUnix)('a pipe gets what a file does', () => {
  ok('pca in.csv --out scores.csv.gz');
  const { stdout } = shell('gunzip -c scores.csv.gz');
  expect(stdout).toMatch(/^kind,PC1,PC2,PC3\n/);
  expect(shell('rankwise pca in.csv --out >(cat) > /dev/null').stdout).toBe(stdout);
});

test.runIf(isUnix)('a reader that leaves early is no error, and the files are written', () => {
  const result = shell('rankwise pca tall.npy --out - --save model.json | head -1');
  expect(result).toMatchObject({ status: 0, stdout: 'PC1,PC2,PC3,PC4\n', stderr: '' });
  expect(JSON.parse(read('model.json')).samples).toBe(5e5);
  const substituted = shell('rankwise pca tall.npy --out >(head -1 > /dev/null)');
  expect(substituted).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('Top loadings'),
    stderr: '',
  });
});

test.runIf(isUnix)('a write that fails leaves the old file', () => {
  write('old.csv', 'old');
  const { status, stderr } = shell("ulimit -f 100; trap '' XFSZ; rankwise pca tall.npy --out old.csv");
  expect([status, stderr]).toEqual([1, 'rankwise: cannot write old.csv: file too large\n']);
  expect([read('old.csv'), readdirSync(cwd).filter((name) => name.endsWith('.tmp'))]).toEqual(['old', []]);
});

test.runIf(isUnix).each(['SIGINT', 'SIGTERM'])(
  '%s during a write leaves the old file and no draft',
  async (signal) => {
    mkdirSync(path(signal));
    write(`${signal}/scores.csv`, 'old');
    const watcher = watch(path(signal));
    const child = spawn(process.execPath, [main, 'pca', 'tall.npy', '--out', `${signal}/scores.csv`], {
      cwd,
    });
    const [closed, errors] = [once(child, 'close'), child.stderr.toArray()];
    await once(watcher, 'change');
    watcher.close();
    child.kill(signal);
    expect([await closed, await errors]).toEqual([[null, signal], []]);
    expect([readdirSync(path(signal)), read(`${signal}/scores.csv`)]).toEqual([['scores.csv'], 'old']);
  },
);

test('the bar shows a share only where there is one, and never wraps', () => {
  expect(progressLine('Reading', { phase: 'read', done: 1, total: 4 }, 2500, 80)).toBe(
    `Reading [${'█'.repeat(6).padEnd(24)}] 25%  2 s`,
  );
  expect(progressLine('Reading', { phase: 'read', done: 3e6, total: Infinity }, 0, 80)).toContain('] 3.0 MB');
  expect(progressLine('Fitting', { phase: 'products', done: 9, total: 1e4 }, 0, 80)).not.toContain('%');
  expect(progressLine('Reading a long name', undefined, 0, 12)).toHaveLength(11);
});

const hasScript = /util-linux/.test(spawnSync('script', ['--version']).stdout);

describe.skipIf(!hasScript)("on a terminal (needs util-linux's script)", () => {
  function onTerminal(line) {
    const options = { cwd, env: { ...env, TERM: 'xterm', SHELL: '/bin/sh' } };
    return spawn('script', ['-qec', `exec "$NODE" "$MAIN" ${line}`, '/dev/null'], options);
  }

  test('a bar appears, and Ctrl-C erases it and ends a read that would wait for ever', async () => {
    shell('mkfifo silent');
    const child = onTerminal('pca silent');
    let screen = '';
    child.stdout.setEncoding('utf8').on('data', (text) => {
      if (screen === '') child.stdin.write('\x03');
      screen += text;
    });
    expect(await once(child, 'close')).toEqual([130, null]);
    expect(screen).toMatch(/^\rReading silent \[ *███ *\]/);
    expect(screen.endsWith('\r\x1b[K')).toBe(true);
    expect(screen).not.toContain('\n');
  });

  test('CSV carries no escape from the file', async () => {
    write('escape.csv', 'id,a\x1b[31m,b\np\x1b[2J,1,2\nq,3,5\n');
    const screen = Buffer.concat(
      await onTerminal('rank escape.csv --out - 2>/dev/null').stdout.toArray(),
    ).toString();
    expect(screen).toContain(String.raw`p\u001b[2J`);
    expect(screen).not.toContain('\x1b');
  });
});
