// The first lines of a text, before it is known what parts its fields.
import { giveWay, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Input } from '../bytes/input.js';
import { fromUtf8OrWindows1252 } from '../text/encoding.js';
import type { TextStore } from './text-store.js';

/** A comment, or words with no delimiter and at most one number. No table has a row like it. */
const remark =
  /^\s*((#+|%+|\/\/)(\s|$)|[^,;|\t"\d]*\p{L}[:=]? [\p{L}=][^,;|\t"]*$|[^,;|\t"\d]+[:=] ?[^,;|\t" ]*$)/u;

/** So many lines of a preamble are left for the layout to judge, since the last may be a header. */
const linesLeft = 100;

/** Takes the remarks with which a very long preamble starts. Returns a string for each line. */
export function* takeRemarks(input: Input, store: TextStore): Task<string[]> {
  const taken: string[] = [];
  for (;;) {
    const bytes = yield* input.peek(tuning.pieceBytes);
    const lines = bytes.toString('latin1').match(/[^\r\n]*(\r\n?|\n)/gy) ?? [];
    const remarks = lines.findIndex((line) => /\S/.test(line) && !remark.test(line.trimEnd()));
    const count = (remarks < 0 ? lines.length : remarks) - linesLeft;
    if (count <= 0 || bytes.length < tuning.pieceBytes || !lines.some((line) => /\S/.test(line)))
      return taken;
    for (const line of lines.slice(0, count)) {
      taken.push(store.keep(fromUtf8OrWindows1252(Buffer.from(line, 'latin1')).trim()));
      input.skip(line.length);
    }
    store.limit.takeOverhead('pieces', 3 * bytes.length, 'the opening rows');
    yield* giveWay();
  }
}
