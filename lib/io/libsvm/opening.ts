// Tells LIBSVM from a table whose fields are parted by spaces.

const pair = /^(\d+|qid):[+-]?([\d.][\w.+-]*|nan|inf)$/i;
/** A label is a number, or several that commas part. */
const label = /^[+-]?[\d.][\d.,eE+-]*$/;
const clockTime = /^\d\d?:[0-5]\d(\.\d+)?$/;

/** The first lines are enough to tell, and the first bytes of each. */
const mostLines = 20;
const lineBytes = 256;

/** Whether the lines are labels with index:value pairs, unless each has as many pairs and all could be times of day. */
export function looksLikeLibsvm(opening: string): boolean {
  const lines = opening.split(/[\r\n]+/, 5 * mostLines);
  const rows = lines
    .map((line, i) => {
      const fields = line.slice(0, lineBytes).replace(/#.*/, '').trim().split(/\s+/);
      // The opening may stop inside a field, as a line's first bytes may.
      const mayBeCut = line.length > lineBytes || (i === lines.length - 1 && i > 0);
      return mayBeCut ? fields.slice(0, -1) : fields;
    })
    .filter((fields) => fields[0]);
  if (!rows.some(([first]) => label.test(first))) return false;
  const pairs = rows.slice(0, mostLines).map((fields) => (label.test(fields[0]) ? fields.slice(1) : fields));
  const all = pairs.flat();
  if (all.length === 0 || !all.every((field) => pair.test(field))) return false;
  const counts = new Set(lines.map((line) => line.split(':').length).filter((count) => count > 1));
  return !(all.every((field) => clockTime.test(field)) && counts.size === 1);
}
