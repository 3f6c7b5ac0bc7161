// Recognises a file by its first bytes, or else by its name.
import { arrowMagic, messageMark } from './arrow/messages.js';
import { fault } from './fault.js';
import { looksLikeJson } from './json/opening.js';
import { looksLikeLibsvm } from './libsvm/opening.js';
import { mtxBanner } from './mtx/read.js';
import { npyMagic } from './npy/header.js';
import { zipMagic } from './npz/zip.js';
import type { Format } from './options.js';
import { extensionOf } from './path.js';
import { safetensorsStart } from './safetensors/read.js';

/** Enough to tell every binary format. */
export const magicLength = 16;

const binaryMagic: [string, Format][] = [
  [npyMagic, 'npy'],
  [zipMagic, 'npz'],
  ['PAR1\x15', 'parquet'],
  [`${arrowMagic}\0`, 'arrow'],
  [messageMark, 'arrow'],
];

const foreignMagic = [
  ['\x1f\x8b', 'compressed with gzip twice; decompress it once'],
  ['BZh91AY', 'compressed with bzip2; decompress it first'],
  ['\xfd7zXZ', 'compressed with xz; decompress it first'],
  ['\x28\xb5\x2f\xfd', 'compressed with zstd; decompress it first'],
  ['\xd0\xcf\x11\xe0', 'an Excel or other Office document; export it as CSV'],
  ['\x89HDF', 'an HDF5 file; save the matrix as .npy'],
  ['MATLAB 5.0 MAT', 'a MATLAB file; save the matrix as .npy or CSV'],
  ['MATLAB 7.3 MAT', 'a MATLAB file; save the matrix as .npy or CSV'],
  ['FEA1\0', 'in version 1 of Feather; save it in version 2, which is Arrow'],
  ['PARE\x15', 'encrypted Parquet; decrypt it first'],
];

/** Formats whose content may not show: a file that has lost its start would pass for a table. */
const byExtension = new Map<string | undefined, Format>([
  ['mtx', 'mtx'],
  ['npy', 'npy'],
  ['npz', 'npz'],
  ['safetensors', 'safetensors'],
  ['parquet', 'parquet'],
  ['arrow', 'arrow'],
  ['arrows', 'arrow'],
  ['feather', 'arrow'],
  ['libsvm', 'libsvm'],
  ['svmlight', 'libsvm'],
  ['svm', 'libsvm'],
]);

export const isText = (format: Format): boolean => ['csv', 'json', 'jsonl', 'mtx', 'libsvm'].includes(format);

/** The binary format that starts so, if any. A file that is plainly of another kind is refused by that name. */
export function binaryFormat(magic: string): Format | undefined {
  if (magic === '') throw fault('the file is empty');
  if (safetensorsStart.test(magic) && magic.length > 9 && magic[9] !== '\0') return 'safetensors';
  const foreign = foreignMagic.find(([start]) => magic.startsWith(start));
  if (foreign) throw fault(`this file is ${foreign[1]}`);
  return binaryMagic.find(([start]) => magic.startsWith(start))?.[1];
}

/** The format of any other file. `opening` has one character to a byte of UTF-8. */
export function detectFormat(opening: string, path: string | undefined): Format {
  const extension = extensionOf(path);
  const isLines = extension === 'jsonl' || extension === 'ndjson';
  if (mtxBanner.test(opening)) return 'mtx';
  if (isLines || extension === 'json' ? /^\s*[[{]/.test(opening) : looksLikeJson(opening))
    return isLines ? 'jsonl' : 'json';
  return byExtension.get(extension) ?? (looksLikeLibsvm(opening) ? 'libsvm' : 'csv');
}
