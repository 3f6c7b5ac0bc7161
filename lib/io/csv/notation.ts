// Whether a table writes 1,234.5 or 1.234,5. One mark holds for the whole file.
import type { ReadOptions } from '../options.js';
import { statusFlag, withoutSymbol } from '../text/cell-kinds.js';
import type { Field } from '../text/field.js';
import { parseText } from '../text/numbers.js';

export type Mark = '.' | ',';

/** Groups of three, or India's twos and then a three. */
const groups = (separators: string, mark: Mark) =>
  new RegExp(`^[+−-]?[1-9]\\d{0,2}([${separators}])(\\d{2}\\1)*(\\d{3}\\1)*\\d{3}([${mark}]\\d+)?$`);

const byOtherMark = { '.': groups(',', '.'), ',': groups('.', ',') };
const bySpaces = { '.': groups("\\s'’", '.'), ',': groups("\\s'’", ',') };
const eitherWay = /^[+−-]?[1-9]\d{0,2}[.,]\d{3}$/;
const fraction = /^[+−-]?(?=.?\d)\d*(?:[\s'’]\d{3})*([.,])\d*(?:[ed][+−-]?\d+)?$/i;

/** What one cell proves: the decimal mark, and whether the other mark groups thousands. */
function evidence(text: string, symbol = ''): { mark: Mark; grouped: boolean } | undefined {
  if (symbol && /^[$£¥₹]$/.test(symbol) && byOtherMark['.'].test(text)) return { mark: '.', grouped: true };
  if (eitherWay.test(text) || text.length > 100) return undefined;
  const mark = fraction.exec(text)?.[1] as Mark | undefined;
  if (mark) return { mark, grouped: false };
  const grouping = (['.', ','] as const).find((candidate) => byOtherMark[candidate].test(text));
  return grouping && { mark: grouping, grouped: true };
}

/** A cell's number, without the flag or the symbol that it may have. */
export function partsOf(cell: string): { digits: string; symbol?: string } {
  const text = cell.trim().replace(statusFlag, '');
  return withoutSymbol(text) ?? { digits: text };
}

const evidenceIn = (cell: string) => evidence(cell) ?? evidence(partsOf(cell).digits, partsOf(cell).symbol);

/** 4.000 above 15 in one column: a format that pads fractions with zeros would have written 15.000. */
function looksGrouped(column: string[]): boolean {
  const isPadded = (text: string) => eitherWay.test(text) && text.endsWith('0');
  return column.some(isPadded) && column.some((text) => /^[+−-]?[1-9]\d{0,2}$/.test(text));
}

export class Notation {
  private mark?: Mark;
  private grouped: boolean;
  /** Otherwise 1.234 is a fraction. Between semicolons it is as likely to be an integer. */
  private readonly doubtsPoints: boolean;

  constructor(columns: string[][], { decimal, delimiter }: ReadOptions) {
    const proofs = columns.flatMap((texts) =>
      texts
        .filter((text) => /[.,]/.test(text))
        .map(evidenceIn)
        .filter((proof) => !!proof),
    );
    const commas = proofs.filter(({ mark }) => mark === ',').length;
    this.mark = decimal ?? (proofs.length === 0 ? undefined : 2 * commas > proofs.length ? ',' : '.');
    this.grouped = !!decimal || proofs.some(({ mark, grouped }) => grouped && mark === this.mark);
    this.doubtsPoints = delimiter === ';' || (!this.mark && columns.some(looksGrouped));
  }

  /** The mark as a byte. Until it is known, only integers pass quickly. */
  get byte(): number {
    return this.mark?.charCodeAt(0) ?? -1;
  }

  quickly(field: Field): number | undefined {
    return field.number(this.byte);
  }

  /** Undefined unless the text is a number in this notation. */
  parse(text: string, symbol?: string): number | undefined {
    // Moving the point rounds once, where a division would round again.
    const scale = symbol === '%' ? 'e-2' : '';
    if (!/[.,\s'’]/.test(text)) return parseText(text + scale);
    const proof = evidence(text, symbol);
    this.mark ??= proof?.mark ?? (!this.doubtsPoints && parseText(text) !== undefined ? '.' : undefined);
    if (proof?.grouped && proof.mark === this.mark) this.grouped = true;

    const mark = this.mark ?? '.';
    const other = mark === '.' ? ',' : '.';
    const isGrouped = bySpaces[mark].test(text) || (this.grouped && byOtherMark[mark].test(text));
    const digits = isGrouped ? text.replaceAll(other, '').replace(/[\s'’]/g, '') : text;
    const isKnown = isGrouped || (this.mark && !text.includes(other));
    return isKnown ? parseText(digits.replace(mark, '.') + scale) : undefined;
  }
}
