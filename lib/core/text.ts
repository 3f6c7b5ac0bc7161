// Names, numbers and tables as a terminal shows them.

/** Characters that a terminal obeys, or that reorder or break the text around them. */
const controls = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;
const spelt: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

const escaped = (character: string) =>
  spelt[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** One line that is only text. */
export const printable = (text: string): string => text.replace(controls, escaped);

/** JSON.stringify leaves some of the controls as they are. */
export const printableJson = (value: unknown): string => printable(JSON.stringify(value));

const wide = /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60\p{Emoji_Presentation}]/u;

export function widthOf(text: string): number {
  let width = 0;
  for (const character of text) width += /[\p{Mn}\p{Cf}]/u.test(character) ? 0 : wide.test(character) ? 2 : 1;
  return width;
}

/** A name from a file, made printable. A long one loses its middle, since names often differ only at the end. */
export function shortened(name: string, most = 32): string {
  const characters = [...printable(name)];
  if (characters.length <= most) return characters.join('');
  const tail = Math.floor(most / 3);
  return `${characters.slice(0, most - tail - 1).join('')}…${characters.slice(-tail).join('')}`;
}

/** Zeros never stand in for the last digits of a whole number, where they would pass for exact. */
export function figure(value: number, digits = 6): string {
  const isLong = Math.abs(value) >= 10 ** digits && Math.abs(value) < 1e9;
  const rounded = isLong ? Math.round(value) : Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size > 0 && (size < 1e-4 || size >= 1e9) ? rounded.toExponential() : String(rounded);
}

export const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
export const signed = (value: number): string => `${value < 0 ? '-' : '+'}${Math.abs(value).toFixed(2)}`;
export const grouped = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ',');
export const counted = (count: number, noun: string): string =>
  `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;

/** The first few, and how many more there are. */
export function listed(items: readonly string[], total = items.length, most = 8): string {
  const shown = items.slice(0, most);
  return shown.join(', ') + (total > shown.length ? ` and ${grouped(total - shown.length)} more` : '');
}

export function bar(share: number, width = 24): string {
  const eighths = Math.round(8 * width * Math.min(1, share || 0));
  return '█'.repeat(eighths >> 3) + ' ▏▎▍▌▋▊▉'[eighths & 7].trim();
}

/** Rows of cells as lines. `align` has an l or an r for each column. */
export function aligned(rows: string[][], align: string): string[] {
  const widths = rows[0].map((_, j) =>
    rows.reduce((widest, cells) => Math.max(widest, widthOf(cells[j])), 0),
  );
  const padded = (cell: string, j: number) => {
    const gap = ' '.repeat(widths[j] - widthOf(cell));
    return align[j] === 'l' ? cell + gap : gap + cell;
  };
  return rows.map((cells) => cells.map(padded).join('  ').trimEnd());
}

/** For a command's summary. Only the first `most` of the `length` rows are asked for. */
export function table(
  head: string[],
  align: string,
  length: number,
  row: (index: number) => string[],
  most = 20,
): string[] {
  const lines = aligned([head, ...Array.from({ length: Math.min(length, most) }, (_, i) => row(i))], align);
  return length > most ? [...lines, `… and ${grouped(length - most)} more, which --json lists`] : lines;
}
