// One output, to its file, pipe or terminal.
import { createWriteStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { bytesOf } from '../../core/bytes.js';
import { Matrix } from '../../core/matrix.js';
import { SparseMatrix } from '../../core/sparse.js';
import { printable, shortened } from '../../core/text.js';
import { type Content, toFile } from '../../io/bytes/output.js';
import { extensionOf } from '../../io/path.js';
import { type Emit, type WriteOptions, writeBlocksAsync, writeMatrixAsync } from '../../io/write-matrix.js';
import { runAsync } from '../../kernels/runners.js';
import type { Output, Sheet } from '../command.js';
import type { Session } from '../terminal/session.js';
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

export async function write({ path, kind }: Target, content: Output, session: Session): Promise<void> {
  // The bar would be drawn over what a terminal is being sent.
  const run = session.stage(kind === 'file' ? `Writing ${shortened(basename(path), 24)}` : '');
  if (typeof content === 'string' || content instanceof Uint8Array) {
    const text: Content = (write) =>
      write(typeof content === 'string' ? Buffer.from(content) : bytesOf(content));
    if (kind === 'file') await session.withCleanUp(runAsync(toFile(path, text), run));
    else if (kind === 'stream') await writeFile(path, content);
    else process.stdout.write(content);
    return;
  }
  const stream = kind === 'file' ? undefined : kind === 'stream' ? createWriteStream(path) : process.stdout;
  const onTerminal = kind === 'stdout' ? process.stdout.isTTY : path === '/dev/tty';
  const [target, common] = [stream ?? path, { gzip: /\.gz$/i.test(path), ...run }];
  const layout = (sheet: Sheet) => layoutOf(sheet, path, onTerminal);
  let writing: Promise<unknown>;
  if ('produce' in content) {
    const produce = (emit: Emit) => content.produce((block) => emit(block.matrix, layout(block)));
    writing = writeBlocksAsync(target, content.rows, produce, common);
  } else {
    const { matrix } = content;
    const A = matrix instanceof SparseMatrix && extensionOf(path) !== 'mtx' ? Matrix.from(matrix) : matrix;
    writing = writeMatrixAsync(target, A, { ...layout(content), ...common });
  }
  await (stream ? writing : session.withCleanUp(writing));
}
