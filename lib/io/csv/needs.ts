// A message that names one option also names the others that the sample shows a need for, so one more try is enough.
import { isFault, mention, optionsIn, phrase, phraseOf, withAdvice } from '../fault.js';
import type { Block } from './block.js';
import { notationOf, type TableOptions } from './plan.js';

export function withOtherNeeds(error: unknown, block: Block, options: TableOptions): unknown {
  const named = optionsIn(phraseOf(error));
  if (!isFault(error) || named.length === 0) return error;
  // The first row may be a header, and the caller may have set any column aside.
  const rows = options.columns || options.exclude || options.labels ? [] : block.rows.slice(1);
  const columns = block.numeric.map((kind, j) => (kind ? rows.map(({ cells }) => cells[j]) : []));
  const having = (kind: string) =>
    [...columns.keys()].filter((j) =>
      [kind, 'value'].every((each) => columns[j].some((cell) => cell.kind === each)),
    );
  const notation = notationOf(columns, options);
  const isUnclear = columns.flat().some(({ kind, text }) => kind === 'value' && notation.leavesOpen(text));
  const needs = [
    having('missing').length > 0 &&
      !options.missing &&
      phrase`${mention('missing', 'drop')} for its missing cells`,
    having('text').length > 0 && phrase`${mention('labels', having('text'))} for the text among its numbers`,
    isUnclear && phrase`${mention('decimal', ',')} or ${mention('decimal', '.')} for its decimal mark`,
  ].flatMap((need) => (need && !named.includes(optionsIn(need)[0]) ? [need] : []));
  if (needs.length === 0) return error;
  return withAdvice(
    error,
    needs.map((need, k) => [k > 0 ? ', and ' : '; the file also needs ', need]),
  );
}
