// What the start of a text says, before it is parsed: whether it is JSON, and whether it is more than one value.

/** A list whose first entry is a value, or an object whose first member has a name. */
const jsonStart = /^\s*(\[\s*([[\]{"\d-]|null|true|false|NaN|Infinity)|\{\s*["}])/;

/** What follows the list or object that `text` starts with, or undefined if that goes on beyond it. */
export function afterFirstValue(text: string): string | undefined {
  let depth = 0;
  let inString = false;
  for (let at = 0; at < text.length; at++) {
    const mark = text[at];
    if (mark === '"') inString = !inString;
    else if (inString) at += Number(mark === '\\');
    else if (mark === '[' || mark === '{') depth++;
    else if ((mark === ']' || mark === '}') && --depth === 0) return text.slice(at + 1);
  }
  return undefined;
}

/**
 * Damaged JSON must count too, or its numbers would be read as CSV. But a table may start with a name such as
 * [1] or a line of JSON, and then goes on with something else.
 */
export function looksLikeJson(opening: string): boolean {
  return (
    jsonStart.test(opening) && /^\s*$|^\s*\{|^,?[ \t]*[\r\n]\s*[[{]/.test(afterFirstValue(opening) ?? '')
  );
}
