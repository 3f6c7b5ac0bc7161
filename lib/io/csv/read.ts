// Delimited text: finds the dialect and the layout from the opening rows, and then reads every row by them.
import { giveWay, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Input } from '../bytes/input.js';
import type { BlockSink, PlacedFile } from '../matrix-file.js';
import type { MemoryLimit } from '../memory-limit.js';
import type { Delimiter, ReadOptions } from '../options.js';
import { commentMark } from '../text/cell-kinds.js';
import { FieldSplitter, readText, takeLines } from '../text/splitter.js';
import type { Assembler } from './assembler.js';
import { detectDelimiter } from './delimiter.js';
import { findLayout } from './layout.js';
import { type Row, sampleRows } from './sample.js';
import { TableReader } from './table.js';

/** The start of the text, with a few whole lines below any comments, unless that is very long. */
function* openingOf(input: Input): Task<string> {
  for (let length = tuning.pieceBytes; ; length *= 4) {
    const text = (yield* input.peek(length)).toString('latin1');
    const lines = text.split(/[\r\n]+/).filter((line) => !commentMark.test(line)).length;
    yield* giveWay();
    if (lines > 3 || text.length < length || length >= 1 << 20) return text;
  }
}

/** Excel's own way to name the delimiter, on a first line. */
const declaration = /^"?sep=([,;|\t])"?[,;]*[\r\n]/i;

function textOf({ cells, width }: Row, delimiter: Delimiter): string {
  return cells
    .slice(0, width)
    .map(({ text, padded }, j) => (padded && j > 0 && delimiter !== ' ' ? ` ${text}` : text))
    .join(delimiter);
}

export function* readCsv(
  input: Input,
  options: ReadOptions,
  limit: MemoryLimit,
  sink?: BlockSink,
): Task<PlacedFile> {
  const { header, decimal, skipLines } = options;
  const declared = declaration.exec((yield* input.peek(1024)).toString('latin1'))?.[1] as
    | Delimiter
    | undefined;
  const toSkip = Math.max(skipLines ?? 0, declared ? 1 : 0);
  let skipped = 0;
  if (toSkip > 0) yield* takeLines(input, () => ++skipped < toSkip);

  const given = options.delimiter ?? declared;
  const delimiter = given ?? detectDelimiter(yield* openingOf(input), decimal === ',');
  const syntax = { delimiter, quotes: true, firstLine: skipped + 1 };
  const hints = {
    delimiter,
    header,
    commasGiven: !!(given ?? decimal),
    noPreamble: skipLines !== undefined,
  };
  const layout = findLayout(yield* sampleRows(input, syntax, limit), hints);
  const reader = new TableReader(layout, { ...options, delimiter }, limit);
  yield* readText(input, new FieldSplitter(syntax, reader), () => sink && reader.assembler?.spill(sink));
  const table = yield* (reader.assembler as Assembler).finish(sink);
  if (layout.preamble.length > 0) table.preamble = layout.preamble.map((row) => textOf(row, delimiter));
  return table;
}
