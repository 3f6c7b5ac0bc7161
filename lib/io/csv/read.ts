// Delimited text: finds the dialect and the layout from the opening rows, and then reads every row by them.
import { describe } from '../../core/errors.js';
import type { Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { Input } from '../bytes/input.js';
import type { Origin, Seekable } from '../bytes/origin.js';
import { MemorySource } from '../bytes/sources.js';
import { withAdvice } from '../fault.js';
import type { BlockSink, PlacedFile } from '../matrix-file.js';
import { MemoryLimit } from '../memory-limit.js';
import type { Delimiter, ReadOptions } from '../options.js';
import { MissingMarks } from '../text/cell-kinds.js';
import { asUtf8 } from '../text/encoding.js';
import { lineFeed, type Syntax, takeLines } from '../text/splitter.js';
import type { Assembler } from './assembler.js';
import { type BodyReader, EmptyRow } from './body.js';
import { feedRows } from './feed.js';
import { type CsvLayout, findLayout } from './guess/above.js';
import { judgeEnding } from './guess/below.js';
import { type Block, mainBlock, wordsIn } from './guess/block.js';
import { detectDelimiter } from './guess/delimiter.js';
import { likenessOf } from './guess/first-row.js';
import { openingOf, takeRemarks } from './guess/opening.js';
import { type Row, sampleRows } from './guess/sample.js';
import { rowsToSample } from './guess/steady.js';
import { withoutLastLines } from './last-lines.js';
import { withOtherNeeds } from './needs.js';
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

/** Where the text comes from, what it may take, and where its blocks go. */
interface Text {
  input: Input;
  file?: Seekable;
  limit: MemoryLimit;
  sink?: BlockSink;
}

type Reading = Text & { syntax: Syntax; marks: MissingMarks };

/** Reads down to the end of the table. Returns a note, if lines are left out below it. */
function* readRows(reading: Reading, table: TableReader, layout: CsvLayout, block?: Block): Task<string[]> {
  for (let { syntax } = reading; ; ) {
    const halt = yield* feedRows(reading, syntax, table);
    if (!halt) return [];
    const body = table.body as BodyReader;
    syntax = { ...syntax, firstLine: halt.line };
    // A row of nothing but numbers is no note, and a pipe must not be waited for to learn that.
    const [row] = (yield* sampleRows(reading, syntax, Number.MIN_VALUE)).rows;
    const afterBlank = halt.line > body.lastLine + 1;
    const isEmpty = halt.error instanceof EmptyRow;
    if (!isEmpty && (!block || (row.hasNumbers && wordsIn(row.cells) === 0 && !afterBlank))) throw halt.error;
    const below = yield* sampleRows(reading, syntax);
    below.rows[0].afterBlank = afterBlank;
    const { note, dataEnd, advice } = block ? judgeEnding(below, block, body.rows, !!layout.header) : {};
    if (note) return [note];
    if (!isEmpty) throw advice ? withAdvice(halt.error, advice) : halt.error;
    body.trustedLine = dataEnd ?? Number.POSITIVE_INFINITY;
  }
}

/** The lines above `firstLine` are gone from the input. */
function* readTable(text: Text, firstLine: number, options: ReadOptions): Task<PlacedFile> {
  const { input, limit, sink } = text;
  const { decimal, delimiter: given } = options;
  const reading = { marks: new MissingMarks(options.missingValues), ...text };
  const opening = yield* openingOf(input);
  const syntaxOf = (delimiter: Delimiter) => ({ delimiter, quotes: true, firstLine });
  function* sample(delimiter: Delimiter): Task<Row[]> {
    return (yield* sampleRows(
      reading,
      syntaxOf(delimiter),
      rowsToSample(opening.slice(0, tuning.pieceBytes), delimiter),
    )).rows;
  }
  const { delimiter, rows } = given
    ? { delimiter: given, rows: yield* sample(given) }
    : yield* detectDelimiter(opening, sample, decimal === ',');
  const { block, notes: passed } = mainBlock(rows);
  const layout = findLayout(rows, block, {
    ...options,
    delimiter,
    // A caller who says that commas part the fields has ruled out decimal commas.
    decimal: given === ',' ? (decimal ?? '.') : decimal,
  });
  const reader = new TableReader(layout, { ...options, delimiter }, limit);
  const below = yield* readRows({ ...reading, syntax: syntaxOf(delimiter) }, reader, layout, block);
  const { notes: inside = [], ...table }: PlacedFile = yield* (reader.assembler as Assembler).finish(sink);
  const above = layout.units.map(
    (row) => `Skipped the units on line ${row.line}: ${describe(textOf(row, delimiter))}.`,
  );
  const [top] = layout.data;
  if (block && !layout.header && options.header === undefined && likenessOf(top, block) === 'odd')
    above.push(`Kept line ${top.line} as data, though its numbers may name the columns.`);
  const preamble = layout.preamble.map((row) => textOf(row, delimiter));
  return { ...table, preamble, notes: [...passed, ...above, ...inside, ...below] };
}

/** Returns how many lines it has dropped. */
function* dropLines(input: Input, count: number): Task<number> {
  let dropped = 0;
  if (count > 0) yield* takeLines(input, () => ++dropped < count);
  return dropped;
}

export function* readCsv(
  whole: Input,
  { file }: Origin,
  given: ReadOptions & Pick<Text, 'limit' | 'sink'>,
): Task<PlacedFile> {
  const { skipLines, skipFooter, limit, sink } = given;
  const input = skipFooter ? withoutLastLines(whole, skipFooter, limit) : whole;
  const declared = declaration.exec((yield* input.peek(1024)).toString('latin1'))?.[1] as
    | Delimiter
    | undefined;
  const options = { ...given, delimiter: given.delimiter ?? declared };
  const skipped = yield* dropLines(input, Math.max(skipLines ?? 0, declared ? 1 : 0));
  const remarks = skipLines === undefined ? yield* takeRemarks(input, new TextStore(limit)) : [];
  const above = skipped + remarks.length;
  const opening = yield* input.peek(tuning.pieceBytes);

  function* tryOpening(more: ReadOptions): Task<PlacedFile> {
    const lines = opening.subarray(
      0,
      opening.length < tuning.pieceBytes ? undefined : opening.lastIndexOf(lineFeed) + 1,
    );
    let text = new Input(new MemorySource(lines).part(0, lines.length));
    if (more.encoding) text = yield* asUtf8(text, more.encoding);
    if (more.skipFooter) text = withoutLastLines(text, more.skipFooter, limit);
    const firstLine = above + 1 + (yield* dropLines(text, (more.skipLines ?? 0) - above));
    return yield* readTable({ input: text, limit: new MemoryLimit(given.maxBytes) }, firstLine, {
      ...options,
      ...more,
    });
  }

  try {
    const { preamble: near = [], ...table } = yield* readTable(
      { input, file, limit, sink },
      above + 1,
      options,
    );
    const preamble = remarks.filter(Boolean).concat(near);
    return preamble.length > 0 ? { ...table, preamble } : table;
  } catch (error) {
    throw yield* withOtherNeeds(error, tryOpening);
  }
}
