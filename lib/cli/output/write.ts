// One output, to its file, pipe or terminal.
import { createWriteStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { Matrix } from '../../core/matrix.js';
import { SparseMatrix } from '../../core/sparse.js';
import { type OutputStream, writeTextAsync } from '../../io/bytes/output.js';
import { extensionOf } from '../../io/path.js';
import { type WriteOptions, writeBlocks, writeMatrixAsync } from '../../io/write-matrix.js';
import { runAsync } from '../../kernels/runners.js';
import type { Output, Sheet } from '../command.js';
import type { Session } from '../terminal/session.js';
import { printable, shortened } from '../terminal/text.js';
import type { Target } from './targets.js';

function layoutOf({ columnNames, labels }: Sheet, path: string, onTerminal: boolean): WriteOptions {
  const extension = extensionOf(path);
  if (extension === 'npy' || extension === 'mtx') return { format: extension };
  const delimiter = extension === 'tsv' ? '\t' : ',';
  if (!onTerminal) return { format: 'csv', delimiter, columnNames, labels };
  return {
    format: 'csv',
    columnNames: columnNames?.map(printable),
    labels: labels?.map(({ name = '', values }) => ({
      name: printable(name),
      values: values.map(printable),
    })),
  };
}

function writeWhole(target: string | OutputStream, { matrix }: Sheet, options: WriteOptions): Promise<void> {
  const A = matrix instanceof SparseMatrix && options.format !== 'mtx' ? Matrix.from(matrix) : matrix;
  return writeMatrixAsync(target, A, options);
}

export async function write({ path, kind }: Target, content: Output, session: Session): Promise<void> {
  // The bar would be drawn over what a terminal is being sent.
  const run = session.stage(kind === 'file' ? `Writing ${shortened(basename(path), 24)}` : '');
  if (typeof content === 'string') {
    if (kind === 'file') await session.withCleanUp(writeTextAsync(path, content, run));
    else if (kind === 'stream') await writeFile(path, content);
    else process.stdout.write(content);
    return;
  }
  const stream = kind === 'file' ? undefined : kind === 'stream' ? createWriteStream(path) : process.stdout;
  const onTerminal = kind === 'stdout' ? process.stdout.isTTY : path === '/dev/tty';
  const [target, common] = [stream ?? path, { gzip: /\.gz$/i.test(path), ...run }];
  const layout = (sheet: Sheet) => layoutOf(sheet, path, onTerminal);
  const writing =
    'produce' in content
      ? runAsync(
          writeBlocks(
            target,
            content.rows,
            (emit) => content.produce((block) => emit(block.matrix, layout(block))),
            common,
          ),
          run,
        )
      : writeWhole(target, content, { ...layout(content), ...common });
  await (stream ? writing : session.withCleanUp(writing));
}
