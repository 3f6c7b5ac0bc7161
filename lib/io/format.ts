// Recognises a file by its first bytes.
import { fault } from './file.js';
import { mtxBanner } from './mtx-banner.js';
import { npyMagic } from './npy-header.js';
import type { TextFile } from './text.js';

export const formats = ['mtx', 'npy', 'csv'] as const;
export type Format = (typeof formats)[number];

const foreignMagic = [
  ['\x1f\x8b', 'compressed with gzip; decompress it first'],
  ['BZh91AY', 'compressed with bzip2; decompress it first'],
  ['\xfd7zXZ', 'compressed with xz; decompress it first'],
  ['\x28\xb5\x2f\xfd', 'compressed with zstd; decompress it first'],
  ['PK\x03\x04', 'a zip archive, such as .npz or .xlsx; extract the .npy file, or export the sheet as CSV'],
  ['\xd0\xcf\x11\xe0', 'an Excel or other Office document; export it as CSV'],
  ['\x89HDF', 'an HDF5 file; save the matrix as .npy'],
  ['MATLAB 5.0 MAT', 'a MATLAB file; save the matrix as .npy or CSV'],
  ['MATLAB 7.3 MAT', 'a MATLAB file; save the matrix as .npy or CSV'],
  ['PAR1\x15', 'a Parquet file; save the matrix as .npy or CSV'],
];

function detect({ opening, path }: TextFile): Format {
  if (opening.startsWith(npyMagic)) return 'npy';
  if (mtxBanner.test(opening)) return 'mtx';
  // Matrix Market entries that have lost their banner would pass for a table of three columns.
  const extension = path.slice(-4).toLowerCase();
  return extension === '.mtx' ? 'mtx' : extension === '.npy' ? 'npy' : 'csv';
}

/** The format to read the file as. A file that is plainly of another kind is refused by that name. */
export function formatOf(file: TextFile, requested: Format | undefined): Format {
  if (file.size === 0) throw fault('the file is empty');
  const foreign = foreignMagic.find(([magic]) => file.opening.startsWith(magic));
  if (foreign) throw fault(`this file is ${foreign[1]}`);
  const format = requested ?? detect(file);
  if (format !== 'npy' && file.opening.includes('\0'))
    throw fault(
      'this file has NUL bytes: it is binary, or UTF-16 without a byte-order mark; save it as UTF-8',
    );
  return format;
}
