// The ways in which a line may name the columns of a block.
import type { ReadOptions } from '../../options.js';
import { type Block, wordsIn } from './block.js';
import { likenessOf } from './first-row.js';
import { hasSymbol, type Row } from './sample.js';

export type Context = ReadOptions & { block: Block };

/** A comment's mark with no word attached. */
export const loneMark = /^(#+|%|\/\/)$/;

const unit =
  /^([[(].*[\])]|\S*[%°µμΩ²³^]\S*|\w{1,4}\/\w{1,4}|[kMGcmun]?(m|g|s|l|L|V|A|W|Wh|J|N|Nm|Hz|Pa|mol|bar)|K|h|min|sec|deg ?[CF]?|ppm|rpm|dB|counts?|[Tt]onnes|[Yy]ears|[Dd]ays|[Pp]ercent|[Pp]ersons|Number|[Dd]ollars|[Tt]housands|[Mm]illions|USD|EUR|\p{Sc})$/u;

export const isProse = ({ cells }: Row): boolean => cells.some((cell) => cell.padded);

/** Whether a line has no name for the first column, as R writes it. A first name like %fat makes no comment of it. */
export function shortness(row: Row, { block, header, delimiter }: Context): 'sure' | 'maybe' | undefined {
  if (header === false || row.width !== block.width - 1 || row.fields === block.fields) return undefined;
  const [{ text, quoted }] = row.cells;
  const firsts = block.rows.map(({ cells }) => cells[0]);
  const counts = firsts.every((cell, i) => cell.text === `${i + 1}`);
  const isQuotedAlone = ({ cells }: Row) =>
    cells[0].quoted && !cells[0].text.includes(',') && !cells.every((cell) => cell.quoted);
  const hasNames = !block.numeric[0] || block.rows.every(isQuotedAlone);
  if (row.mark) {
    const isName =
      row.width === 1
        ? /^(#|%|# of )\p{L}\S*$/u.test(text)
        : /^[#%]/.test(text) && !(delimiter === ' ' ? loneMark.test(text) : isProse(row));
    // No row is named by a fraction.
    if (!isName || !(hasNames || counts || (row.width > 1 && !firsts.some((cell) => /[.,]/.test(cell.text)))))
      return undefined;
    if (!hasNames && !(header && counts)) return 'maybe';
  }
  // Between commas, the extra field may come from a decimal comma.
  if (!hasNames && !counts && delimiter === ',') return undefined;
  const cells = block.over(row, 1);
  const isWords = 2 * cells.filter((cell) => cell.kind === 'text' || cell.quoted).length > cells.length;
  const isTitle = row.width === 1 && !quoted && block.numeric[0];
  if (header || (isWords && !isTitle && (hasNames || (counts && firsts.length > 2)))) return 'sure';
  return block.kindOf(row) !== 'title' || (counts && firsts.length > 1) ? 'maybe' : undefined;
}

/** Whether a comment has a name for each column, as NumPy writes it. */
export function isCommented(row: Row, { block, header, delimiter }: Context): boolean {
  const width = row.width - Number(delimiter === ' ' && loneMark.test(row.cells[0].text));
  const hasNumbers = row.cells.slice(1).some((cell) => cell.kind === 'value' && !hasSymbol(cell));
  return header !== false && block.kindOf(row) === 'comment' && width === block.width && !hasNumbers;
}

/** Whether names are repeated or left out, over columns that years or wavelengths on the next line tell apart. */
export function isSpanning(row: Row, next: Row | undefined, block: Block): boolean {
  const names = row.cells.filter((_, j) => j > 0 && block.numeric[j]).map(({ text }) => text);
  if (!next || names.length < 2 || new Set(names.filter(Boolean)).size === names.length) return false;
  const isLong = block.numbersIn(next).every(({ text }) => /^\d{3}/.test(text));
  return isLong && block.kindOf(next) === 'row' && /names|labels/.test(likenessOf(next, block));
}

/** Units, or a rule of dashes. With `header` and `skipLines`, any words below the header are units. */
export function isUnits(row: Row | undefined, { block, header, skipLines }: Context): boolean {
  if (!row || row.hasNumbers) return false;
  // Fewer dashes mark missing cells.
  const texts = row.cells.map(({ text }) => text);
  if (/^[-=+:]*$/.test(texts.join('')) && texts.some((text) => text.length > 2)) return true;
  const cells = block.over(row).filter(({ kind }) => kind === 'text');
  const isGiven = header && skipLines !== undefined;
  return 2 * cells.filter(({ text }) => isGiven || unit.test(text)).length > cells.length;
}

/** Joins words that one space parts, if wider gaps then leave a name for each column. */
export function asAlignedHeader(row: Row, { width }: Block): Row {
  const cells = row.cells.filter((cell, j) => j === 0 || cell.padded);
  const isPlain = !row.mark && !row.cells.some((cell) => cell.quoted);
  const isHeader = width > 1 && row.width > width && cells.length === width && wordsIn(cells) === width;
  return isPlain && isHeader ? { ...row, cells, fields: width, width, aligned: true } : row;
}
