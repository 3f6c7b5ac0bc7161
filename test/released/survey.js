// What a release promises, as data: its public names, and the values that its stored files give.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { Writable } from 'node:stream';
import * as main from 'rankwise';
import * as blr from 'rankwise/blr';
import * as tensor from 'rankwise/tensor';

const rankwise = { ...main };

export const command = (...args) =>
  execFileSync(process.execPath, ['dist/bundle/main.js', ...args], { encoding: 'utf8', stdio: 'pipe' });

/** A function lists its options when it is given one that it does not know. */
function optionsOf(action) {
  try {
    action(...new Array(5).fill({ '?????????': 1 }));
  } catch (error) {
    return /Its options are (.*)\.$/.exec(error.message)?.[1].split(', ') ?? [];
  }
  return [];
}

/** What comes from these is Node's to promise. */
const inherited = [Object.prototype, Function.prototype, Writable, Writable.prototype];

function membersOf(holder) {
  if (inherited.includes(holder)) return [];
  const own = Object.getOwnPropertyNames(holder);
  return [...own, ...membersOf(Object.getPrototypeOf(holder))].filter(
    (name) => !['length', 'name', 'prototype', 'constructor'].includes(name),
  );
}

function namesIn(entry, exports) {
  return Object.entries(exports).flatMap(([name, value]) => {
    const parts = /^[A-Z]/.test(name)
      ? [...membersOf(value).map((key) => `.${key}`), ...membersOf(value.prototype).map((key) => `#${key}`)]
      : (name.endsWith('Async') ? [] : optionsOf(value)).map((option) => ` { ${option} }`);
    return ['', ...parts].map((part) => `${entry} ${name}${part}`);
  });
}

const listed = (help, pattern) => [...help.matchAll(pattern)].map(([, name]) => name);

/** Exports, their members and options, and the flags of each command. */
export function publicNames() {
  const flags = listed(command('--help'), /^ {2}(\w+) {2}/gm).flatMap((name) =>
    listed(command(name, '--help'), /^ {2}(?:-\w, )?(--[\w-]+)/gm).map((flag) => `${name} ${flag}`),
  );
  return [...namesIn('.', main), ...namesIn('./tensor', tensor), ...namesIn('./blr', blr), ...flags];
}

/** A model gives the scores of the first three rows. A checkpoint takes five rows, and gives its count and result. */
export function valuesIn(path, rowAt) {
  const rows = [0, 1, 2, 3, 4].map(rowAt);
  if (path.endsWith('.json'))
    return [...rankwise.PCA.fromJSON(readFileSync(path, 'utf8')).transform(rows.slice(0, 3)).data];
  const stream = rankwise[basename(path).split('-')[0]].fromBytes(readFileSync(path));
  if (stream instanceof rankwise.StreamingLstsq) stream.push(rows, [1, 2, 3, 4, 6]);
  else stream.push(rows);
  const { R, x, singularValues } = stream.result();
  return [stream.rows, ...(R?.data ?? x ?? singularValues)];
}

/** The data of the fixtures in this folder. */
export const fixtureRow = (i) => [Math.cos(2 * i), ((i * i) % 11) - 5, 3e4 + Math.sin(i / 3), i / 8, i % 3];
