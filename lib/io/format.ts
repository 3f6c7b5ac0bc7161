// Recognises a file by its first bytes.
import { fault } from './fault.js';
import { mtxBanner } from './mtx/read.js';
import { npyMagic } from './npy/header.js';
import { extensionOf } from './path.js';

export const formats = ['mtx', 'npy', 'csv'] as const;
export type Format = (typeof formats)[number];

const foreignMagic = [
  ['\x1f\x8b', 'compressed with gzip twice; decompress it once'],
  ['BZh91AY', 'compressed with bzip2; decompress it first'],
  ['\xfd7zXZ', 'compressed with xz; decompress it first'],
  ['\x28\xb5\x2f\xfd', 'compressed with zstd; decompress it first'],
  ['PK\x03\x04', 'a zip archive, such as .npz or .xlsx; extract the .npy file, or export the sheet as CSV'],
  ['\xd0\xcf\x11\xe0', 'an Excel or other Office document; export it as CSV'],
  ['\x89HDF', 'an HDF5 file; save the matrix as .npy'],
  ['MATLAB 5.0 MAT', 'a MATLAB file; save the matrix as .npy or CSV'],
  ['MATLAB 7.3 MAT', 'a MATLAB file; save the matrix as .npy or CSV'],
  ['ARROW1\0', 'an Arrow file; load it with apache-arrow, whose tables are accepted as matrices'],
  ['PAR1\x15', 'a Parquet file; save the matrix as .npy or CSV'],
];

/** Refuses a file that is plainly of another kind, by that name. `opening` has one character to a byte. */
export function rejectForeign(opening: string): void {
  if (opening === '') throw fault('the file is empty');
  const foreign = foreignMagic.find(([magic]) => opening.startsWith(magic));
  if (foreign) throw fault(`this file is ${foreign[1]}`);
}

export function detectFormat(opening: string, path: string | undefined): Format {
  if (opening.startsWith(npyMagic)) return 'npy';
  if (mtxBanner.test(opening)) return 'mtx';
  // Matrix Market entries that have lost their banner would pass for a table of three columns.
  return formats.find((format) => format === extensionOf(path)) ?? 'csv';
}
