// OpenBLAS has a table of kernels for each CPU, which keeps its complex kernels in the link though only a
// complex BLAS or LAPACK routine can reach them. rankwise calls none, so their entries are left null.
// Such a routine would then crash when called, so the link fails if it takes one in, by however long a chain of calls.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './steps.mjs';

/** What a GNU archive defines. Its first member is the index: a count, that many offsets, then the names.
 * @param {string} archive @returns {string[]} */
export function definedSymbols(archive) {
  const [sizeAt, start] = [56, 68];
  const bytes = readFileSync(archive);
  const size = Number(bytes.toString('latin1', sizeAt, sizeAt + 10));
  return bytes.toString('latin1', start + 4 + 4 * bytes.readUInt32BE(start), start + size).split('\0');
}

/** Whether a symbol is a complex routine of BLAS, CBLAS or LAPACK. Its name then begins with c or z, or with ic, iz, sc
 * or dz if it returns an index or a real number. A few real routines begin that way too.
 * @param {string} symbol */
function isComplexRoutine(symbol) {
  const name = /^cblas_(\w+)$/.exec(symbol)?.[1] ?? /^(\w+)_$/.exec(symbol)?.[1] ?? '';
  return /^(i?[cz]|sc|dz)/.test(name) && !['scopy', 'scombssq', 'chla_transtype'].includes(name);
}

/** @param {string} routine @returns {string} */
function refusal(routine) {
  const message = `${routine} is a complex routine, but scripts/complex-kernels.mjs leaves out OpenBLAS's complex kernels`;
  return `ASSERT(!DEFINED(${routine}), "${message}");\n`;
}

/** @param {string[]} symbols all that OpenBLAS defines @returns {string[]} */
export function complexKernels(symbols) {
  const cores = symbols.flatMap((name) => /^gotoblas_([A-Z][A-Z\d_]+)$/.exec(name)?.[1] ?? []);
  const complex = new RegExp(`^i?[cz]\\w+_(${cores.join('|')})$`);
  return symbols.filter((name) => complex.test(name));
}

/** The archive, after a linker script for GNU ld that this writes.
 * @param {string} archive @param {string} name of the build @returns {string[]} */
export function withoutComplexKernels(archive, name) {
  const symbols = definedSymbols(archive);
  const script = join(root, 'build', `complex-kernels-${name}.ld`);
  const lines = complexKernels(symbols).map((kernel) => `HIDDEN(${kernel} = 0);\n`);
  mkdirSync(join(root, 'build'), { recursive: true });
  writeFileSync(script, [...lines, ...symbols.filter(isComplexRoutine).map(refusal)].join(''));
  return [script, archive];
}
