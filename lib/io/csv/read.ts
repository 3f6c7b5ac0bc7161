// Delimited text: finds the dialect and the layout from the opening rows, and then reads every row by them.
import { describe } from '../../core/errors.js';
import type { Task } from '../../kernels/task.js';
import type { Input } from '../bytes/input.js';
import type { BlockSink, PlacedFile } from '../matrix-file.js';
import type { MemoryLimit } from '../memory-limit.js';
import type { Delimiter, ReadOptions } from '../options.js';
import { MissingMarks } from '../text/cell-kinds.js';
import { type Syntax, takeLines } from '../text/splitter.js';
import type { Assembler } from './assembler.js';
import { type Block, mainBlock, wordsIn } from './block.js';
import { type BodyReader, EmptyRow } from './body.js';
import { detectDelimiter, type Guess } from './delimiter.js';
import { explainEnding, lastLineOfData, withEndAdvice } from './ending.js';
import { feedRows } from './feed.js';
import { withoutLastLines } from './last-lines.js';
import { type CsvLayout, findLayout } from './layout.js';
import { withOtherNeeds } from './needs.js';
import { takeRemarks } from './opening.js';
import { type Row, sampleRows } from './sample.js';
import { TableReader } from './table.js';
import { TextStore } from './text-store.js';

/** Excel's own way to name the delimiter, on a first line. */
const declaration = /^"?sep=([,;|\t])"?[,;]*[\r\n]/i;

function textOf({ cells, width }: Row, delimiter: string): string {
  return cells
    .slice(0, width)
    .map(({ text, padded }, j) => (padded && j > 0 && delimiter !== ' ' ? ` ${text}` : text))
    .join(delimiter);
}

interface Reading {
  input: Input;
  syntax: Syntax;
  marks: MissingMarks;
  limit: MemoryLimit;
  sink?: BlockSink;
}

/** Reads down to the end of the table. Returns a note, if lines are left out below it. */
function* readRows(reading: Reading, table: TableReader, layout: CsvLayout, block?: Block): Task<string[]> {
  const { input, sink } = reading;
  for (let { syntax } = reading; ; ) {
    const halt = yield* feedRows(input, syntax, table, () => sink && table.assembler?.spill(sink));
    if (!halt) return [];
    const body = table.body as BodyReader;
    syntax = { ...syntax, firstLine: halt.line };
    // A row of nothing but numbers is no note, and a pipe must not be waited for to learn that.
    const [row] = (yield* sampleRows(input, syntax, reading, Number.MIN_VALUE)).rows;
    const isEmpty = halt.error instanceof EmptyRow;
    if (!isEmpty && (!block || (row.hasNumbers && wordsIn(row.cells) === 0 && !row.afterBlank)))
      throw halt.error;
    const { rows, lastLine } = yield* sampleRows(input, syntax, reading);
    rows[0].afterBlank = halt.line > body.lastLine + 1;
    const ending = block && { rows, lastLine, block, rowsRead: body.rows, hasHeader: !!layout.header };
    const note = ending && explainEnding(ending);
    if (note) return [note];
    if (ending && !isEmpty) throw withEndAdvice(halt.error, ending);
    body.trustedLine = ending ? lastLineOfData(ending) : Number.POSITIVE_INFINITY;
  }
}

export function* readCsv(
  whole: Input,
  options: ReadOptions,
  limit: MemoryLimit,
  sink?: BlockSink,
): Task<PlacedFile> {
  const { decimal, skipLines, skipFooter } = options;
  const input = skipFooter ? withoutLastLines(whole, skipFooter, limit) : whole;
  const declared = declaration.exec((yield* input.peek(1024)).toString('latin1'))?.[1] as
    | Delimiter
    | undefined;
  const toSkip = Math.max(skipLines ?? 0, declared ? 1 : 0);
  let skipped = 0;
  if (toSkip > 0) yield* takeLines(input, () => ++skipped < toSkip);
  const remarks = skipLines === undefined ? yield* takeRemarks(input, new TextStore(limit)) : [];

  const given = options.delimiter ?? declared;
  const { delimiter, doubt }: Guess = given
    ? { delimiter: given }
    : yield* detectDelimiter(input, decimal === ',');
  const syntax = { delimiter, quotes: true, firstLine: skipped + remarks.length + 1 };
  const reading = { input, syntax, marks: new MissingMarks(options.missingValues), limit, sink };
  const { rows } = yield* sampleRows(input, syntax, reading);
  const { block, notes: passed } = mainBlock(rows);
  try {
    if (doubt) throw doubt;
    const layout = findLayout(rows, block, { ...options, delimiter, commasGiven: !!(given ?? decimal) });
    const reader = new TableReader(layout, { ...options, delimiter }, limit);
    const below = yield* readRows(reading, reader, layout, block);
    const { notes: inside = [], ...table }: PlacedFile = yield* (reader.assembler as Assembler).finish(sink);
    const above = layout.units.map(
      (row) => `Skipped the units on line ${row.line}: ${describe(textOf(row, delimiter))}.`,
    );
    const preamble = remarks.filter(Boolean).concat(layout.preamble.map((row) => textOf(row, delimiter)));
    const notes = [...passed, ...above, ...inside, ...below];
    return { ...table, ...(preamble.length > 0 && { preamble }), ...(notes.length > 0 && { notes }) };
  } catch (error) {
    throw block ? withOtherNeeds(error, rows, block, { ...options, delimiter }) : error;
  }
}
