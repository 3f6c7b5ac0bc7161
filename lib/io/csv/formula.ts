// A spreadsheet runs a cell that starts like a formula, even in quotes. An apostrophe before it keeps it text.

/** Apostrophes that are already there get one more, so that `unguarded` undoes `guarded` exactly. */
const formula = /^'*([\t\r]|\s*[=+\-@＝＋－＠])/;

export function guarded(text: string): string {
  return formula.test(text) ? `'${text}` : text;
}

export function unguarded(text: string): string {
  return text[0] === "'" && formula.test(text) ? text.slice(1) : text;
}
