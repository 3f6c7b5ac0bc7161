// Reads a command's FILE.
import { createReadStream, open, statSync } from 'node:fs';
import { Socket } from 'node:net';
import { basename } from 'node:path';
import { promisify } from 'node:util';
import type { FloatArray } from '../../core/arrays.js';
import type { BlockSink } from '../../io/matrix-file.js';
import { type ReadOptions, readTask } from '../../io/read-matrix.js';
import { isEncoding } from '../../io/text/encoding.js';
import { runAsync } from '../../kernels/runners.js';
import type { Stage } from '../command.js';
import { fillWith } from '../model-mean.js';
import { concerning } from '../terminal/failure.js';
import { shortened } from '../terminal/text.js';
import { choice, columnList, integer, toggle, type Values, word } from '../usage/flags.js';
import { type Rewording, withFlags } from './read-flags.js';
import { Table } from './table.js';

export const readFlags = {
  columns: columnList('Use only these columns, in this order'),
  exclude: columnList('Leave these columns out'),
  label: columnList('Keep these columns as text, even if they hold numbers'),
  missing: choice('HOW', 'Leave out rows with missing cells, or fill them in', {
    drop: 'drop',
    mean: 'mean',
  } as const),
  header: toggle('The first line names the columns'),
  'no-header': toggle('The first line is data'),
  'skip-lines': integer(0, 'Skip this many lines at the top'),
  delimiter: choice('C', 'Between cells', { ',': ',', ';': ';', '|': '|', tab: '\t', space: ' ' } as const),
  decimal: choice('C', 'The decimal mark', { '.': '.', ',': ',' } as const),
  encoding: {
    ...word('NAME', 'Such as utf-8, utf-16le or windows-1252'),
    expected: 'the name of an encoding, such as windows-1251',
    read: (name: string) => (isEncoding(name) ? name : undefined),
  },
  format: choice('KIND', 'Where it is not detected', { csv: 'csv', npy: 'npy', mtx: 'mtx' } as const),
};

export type ReadValues = Values<typeof readFlags>;

export const titleOf = (path: string): string => (path === '-' ? 'standard input' : path);

/** A pipe or a device can only be read from start to end. */
async function sourceOf(path: string): Promise<string | AsyncIterable<Uint8Array>> {
  if (path === '-') return process.stdin;
  const stats = statSync(path);
  // As a file, a pipe would keep the process waiting for its writer after an error.
  if (stats.isFIFO()) return new Socket({ fd: await promisify(open)(path, 'r'), writable: false });
  return stats.isFile() || stats.isDirectory() ? path : createReadStream(path);
}

export interface Reading extends Rewording {
  /** A model's, for `--missing mean` to use in place of the file's. */
  mean?: FloatArray;
  sink?: BlockSink;
}

export function readerOptions(values: ReadValues): ReadOptions {
  const { columns, exclude, label: labels, missing, delimiter, decimal, encoding, format } = values;
  const header = values['no-header'] ? false : values.header;
  const given = { columns, exclude, labels, missing, delimiter, decimal, encoding, format, header };
  const entries = Object.entries({ ...given, skipLines: values['skip-lines'] });
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** Words the errors of `work` in the command's terms, with the file's name. */
export function whileReading<T>(path: string, reading: Rewording, work: () => Promise<T>): Promise<T> {
  return concerning(titleOf(path), () => work().catch((error) => Promise.reject(withFlags(error, reading))));
}

/** If the rows go to `reading.sink`, the table has none. */
export function readTable(
  path: string,
  values: ReadValues,
  stage: Stage,
  reading: Reading = {},
): Promise<Table> {
  const { mean, sink } = reading;
  const title = titleOf(path);
  // The bar would be drawn over what is being typed.
  const typed = path === '-' && process.stdin.isTTY;
  return whileReading(path, reading, async () => {
    const run = stage(typed ? '' : `Reading ${shortened(basename(title), 24)}`);
    const hooks = { fill: mean && fillWith(mean), sink };
    const file = await runAsync(
      readTask(await sourceOf(path), { ...readerOptions(values), ...run }, true, hooks),
      run,
    );
    const table = new Table(title, file, values, mean);
    if (!file.streamed && (table.rows === 0 || table.matrix.cols === 0))
      throw new Error('there are no numbers to work on');
    await runAsync(table.requireFinite());
    return table;
  });
}
