// A short cut for the usual file. Where the opening lines are all alike, a few of them show what a full sample would.
import type { Delimiter } from '../../options.js';
import { commentMark } from '../../text/cell-kinds.js';

/** So many first lines may differ, and so many stand for the rest. */
const headLines = 3;
const fewRows = 16;

/** How many rows are enough to sample, if the lines have plain numbers in the same places and show their decimal mark. */
export function rowsToSample(opening: string, delimiter: Delimiter): number | undefined {
  const lines = opening.split('\n').slice(headLines, -1);
  const body = lines.join('\n');
  const number = new RegExp(`(?<![^${delimiter}\n])"?-?[\\d.]+(e[+-]?\\d+)?"?(?![^${delimiter}\r\n])`, 'gi');
  const shapes = body
    .replace(number, '\0')
    .replace(new RegExp(`[^${delimiter}\0\n]+`, 'g'), 'a')
    .split('\n');
  if (
    lines.length < fewRows ||
    commentMark.test(lines[0]) ||
    !shapes[0].includes('\0') ||
    new Set(shapes).size > 1
  )
    return undefined;
  // 1,234 and 1.234 need other cells to say what they mean.
  const hasCommas = (delimiter === ',' ? /"[^",]*\d,\d/ : /\d,\d/).test(body);
  const showsPoint = /\.(\d\d?|\d{4,})(?![\d.])|\b0\.\d/.test(lines.slice(0, fewRows - headLines).join('\n'));
  return !hasCommas && (showsPoint || !body.includes('.')) ? fewRows : undefined;
}
