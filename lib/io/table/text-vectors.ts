// Vectors that are stored as text, such as "[1,2.5]", which is how pgvector's are exported.
import { entriesOf } from '../text/cell-kinds.js';
import { parseText } from '../text/numbers.js';
import type { Cursor, Value } from './columns.js';

export function vectorIn(text: string): number[] | undefined {
  const entries = (/^\[[^,\s]+\]$/.test(text) ? [text.slice(1, -1)] : entriesOf(text))?.map(parseText);
  return entries?.includes(undefined) ? undefined : (entries as number[] | undefined);
}

/** Gives texts as vectors. One that is no vector is its own only entry, and so is refused where it is copied. */
export function asVectors(texts: Cursor): Cursor {
  const vectorOf = (text: Value) => (text === null ? [] : (vectorIn(`${text}`) ?? [text]));
  return function* (count) {
    const runs = (yield* texts(count)).runs.flatMap((run) => Array.from(run, vectorOf));
    return { runs, lengths: Int32Array.from(runs, (run) => run.length) };
  };
}
