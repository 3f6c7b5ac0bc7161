// Reads a command's FILE.
import { createReadStream, open, statSync } from 'node:fs';
import { Socket } from 'node:net';
import { basename } from 'node:path';
import { promisify } from 'node:util';
import { shortened } from '../../core/text.js';
import type { Hooks } from '../../io/matrix-file.js';
import { readTask } from '../../io/read-matrix.js';
import { runAsync } from '../../kernels/runners.js';
import { concerning } from '../terminal/failure.js';
import type { Stage } from '../terminal/session.js';
import { type ReadValues, type Rewording, readerOptions, withFlags } from './read-flags.js';
import { Table } from './table.js';

export const titleOf = (path: string): string => (path === '-' ? 'standard input' : path);

/** A pipe or a device can only be read from start to end. */
async function sourceOf(path: string): Promise<string | AsyncIterable<Uint8Array>> {
  if (path === '-') return process.stdin;
  const stats = statSync(path);
  // As a file, a pipe would keep the process waiting for its writer after an error.
  // But as a socket, a named one never ends on macOS.
  if (stats.isFIFO() && process.platform !== 'darwin')
    return new Socket({ fd: await promisify(open)(path, 'r'), writable: false });
  return stats.isFile() || stats.isDirectory() ? path : createReadStream(path);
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
  reading: Rewording & Hooks = {},
): Promise<Table> {
  const { mean, sink, everyColumn } = reading;
  const title = titleOf(path);
  // The bar would be drawn over what is being typed.
  const typed = path === '-' && process.stdin.isTTY;
  return whileReading(path, reading, async () => {
    const run = stage(typed ? '' : `Reading ${shortened(basename(title), 24)}`);
    const file = await runAsync(
      readTask(await sourceOf(path), { ...readerOptions(values), ...run }, true, { mean, sink, everyColumn }),
      run,
    );
    const table = new Table(title, file, values, mean);
    if (
      !file.streamed &&
      (table.rows === 0 || table.matrix.cols + (values.missing === 'keep' ? table.labels.length : 0) === 0)
    )
      throw new Error('there are no numbers to work on');
    await runAsync(table.requireFinite());
    return table;
  });
}
