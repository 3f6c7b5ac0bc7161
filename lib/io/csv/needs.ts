// A message that names one option also names the others that the sample shows a need for, so one more try is enough.
import { isFault, mention, optionsIn, phrase, phraseOf, withAdvice } from '../fault.js';
import type { CellKind } from '../text/cell-kinds.js';
import type { Block } from './block.js';
import { asMarks } from './complaints.js';
import { has, notationOf, type TableOptions, textsIn } from './plan.js';
import type { Row } from './sample.js';

export function withOtherNeeds(error: unknown, sample: Row[], block: Block, options: TableOptions): unknown {
  const named = optionsIn(phraseOf(error));
  if (!isFault(error) || named.length === 0) return error;
  // The first row may be a header, and the caller may have set any column aside.
  const rows =
    options.columns || options.exclude || options.labels
      ? []
      : sample.filter((row) => row.line > block.rows[0].line && block.spans(row));
  const columns = block.numeric.map((kind, j) => (kind ? rows.flatMap(({ cells }) => cells[j] ?? []) : []));
  const having = (kind: CellKind) =>
    [...columns.keys()].filter((j) => has(columns[j], kind) && has(columns[j], 'value'));
  const notation = notationOf(columns, options);
  const isUnclear = columns.flat().some(({ kind, text }) => kind === 'value' && notation.leavesOpen(text));
  const strays = having('text').flatMap((j) => textsIn(columns[j], 'text'));
  // Below a header of two lines, pandas gives the name of the index a line of its own.
  const start = sample.indexOf(block.rows[0]);
  const [names, bare] = start < 2 ? [] : sample.slice(start - 2, start);
  const startsBare = bare && block.isHeader(names) && block.fits(bare) && block.isTitle(bare);
  const needs = [
    (startsBare || having('missing').length > 0) &&
      !options.missing &&
      phrase`${mention('missing', 'drop')} for its missing cells`,
    isUnclear && phrase`${mention('decimal', ',')} or ${mention('decimal', '.')} for its decimal mark`,
    strays.length > 0 &&
      having('text').length < having('value').length &&
      phrase`${mention('labels', having('text'))} for the text among its numbers${asMarks(strays, options)}`,
  ].flatMap((need) => (need && !named.includes(optionsIn(need)[0]) ? [need] : []));
  if (needs.length === 0) return error;
  return withAdvice(
    error,
    needs.map((need, k) => [k > 0 ? ', and ' : '; the file also needs ', need]),
  );
}
