// The first lines of a text, before it is known what parts its fields.
import { giveWay, type Task } from '../../../kernels/task.js';
import { tuning } from '../../../kernels/tuning.js';
import type { Input } from '../../bytes/input.js';
import { fromUtf8OrWindows1252 } from '../../text/encoding.js';
import type { TextStore } from '../text-store.js';

/** It has a cell that is a number or a gap, under some delimiter. */
const mayBeRow = /(^|[,;|\t]) ?[^\sa-z\xc0-\xff]{0,3}\d|\d\S?$|[,;|\t] ?([,;|\t]|$)|\b(NA|NaN|null)\b/i;

/** A comment, a setting like "gain = 5", or prose. No table has a row like it. */
const isRemark = (line: string): boolean =>
  /^((#+|%+|\/\/)(\s|$)|[a-z\xc0-\xff _]+=[^,;|\t]*$)/i.test(line) ||
  (!mayBeRow.test(line) && /^(\D*$|#)|[a-z] [a-z]+ [a-z]+ /i.test(line));

/** A preamble of so many lines is left for the layout to judge. Of a longer one, so are the last, since one may be a header. */
const [fewLines, linesLeft] = [1000, 100];

/** Takes the remarks with which a very long preamble starts. Returns a string for each line. */
export function* takeRemarks(input: Input, store: TextStore): Task<string[]> {
  const taken: string[] = [];
  for (;;) {
    const bytes = yield* input.peek(tuning.pieceBytes);
    const lines = bytes.toString('latin1').match(/[^\r\n]*(\r\n?|\n)/gy) ?? [];
    const remarks = lines.findIndex((line) => !isRemark(line.trim()));
    const count = (remarks < 0 ? lines.length : remarks) - linesLeft;
    const isShort = count < fewLines && (remarks >= 0 || bytes.length < tuning.pieceBytes);
    if (count <= 0 || isShort || !lines.some((line) => /\S/.test(line))) return taken;
    for (const line of lines.slice(0, count)) {
      taken.push(store.keep(fromUtf8OrWindows1252(Buffer.from(line, 'latin1')).trim()));
      input.skip(line.length);
    }
    store.limit.takeOverhead('pieces', 3 * bytes.length, 'the opening rows');
    yield* giveWay();
  }
}

/** No more is looked at to see which delimiters a text has. */
const longestOpening = 2 ** 20;

/** The start of the text, with at least two whole lines that are no comments if it has those. */
export function* openingOf(input: Input): Task<string> {
  for (let length: number = tuning.pieceBytes; ; length *= 4) {
    const text = (yield* input.peek(length)).toString('latin1');
    const rows = text.matchAll(/^[^#%/\r\n].*[\r\n]/gm);
    if (text.length < length || length >= longestOpening || (!rows.next().done && !rows.next().done))
      return text;
  }
}
