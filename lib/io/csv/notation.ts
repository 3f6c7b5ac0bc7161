// Whether a table writes 1,234.5 or 1.234,5. One mark holds for the whole file.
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
  if (/^[$£¥₹]$/.test(symbol) && byOtherMark['.'].test(text)) return { mark: '.', grouped: true };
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

/** 4.000 above 15 in one column: a format that pads fractions with zeros would have written 15.000. */
export function looksGrouped(column: string[]): boolean {
  const isPadded = (text: string) => eitherWay.test(text) && text.endsWith('0');
  return column.some(isPadded) && column.some((text) => /^[+−-]?[1-9]\d{0,2}$/.test(text));
}

export class Notation {
  private mark?: Mark;
  /** The mark as a byte. Until it is known, only integers pass quickly. */
  byte = -1;
  private grouped = false;

  /** Unless `doubtsPoints`, 1.234 is a fraction. Between semicolons it is as likely to be an integer. */
  constructor(
    option: Mark | undefined,
    sample: string[],
    private readonly doubtsPoints: boolean,
  ) {
    const proofs = option
      ? [{ mark: option, grouped: true }]
      : sample.map(partsOf).flatMap(({ digits, symbol }) => evidence(digits, symbol) ?? []);
    if (proofs.length === 0) return;
    const commas = proofs.filter(({ mark }) => mark === ',').length;
    this.setMark(2 * commas > proofs.length ? ',' : '.');
    this.grouped = proofs.some(({ mark, grouped }) => grouped && mark === this.mark);
  }

  private setMark(mark: Mark): void {
    this.mark = mark;
    this.byte = mark.charCodeAt(0);
  }

  /** Whether it is like 1,234, and nothing says what that means. */
  leavesOpen(text: string): boolean {
    return !this.mark && eitherWay.test(text) && (this.doubtsPoints || text.includes(','));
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
    if (!this.mark && proof) this.setMark(proof.mark);
    if (!this.mark && !this.doubtsPoints && parseText(text) !== undefined) this.setMark('.');
    if (proof?.grouped && proof.mark === this.mark) this.grouped = true;

    const mark = this.mark ?? '.';
    const other = mark === '.' ? ',' : '.';
    if (bySpaces[mark].test(text) || (this.grouped && byOtherMark[mark].test(text)))
      return parseText(
        text
          .replaceAll(other, '')
          .replace(/[\s'’]/g, '')
          .replace(mark, '.') + scale,
      );
    return this.mark && !text.includes(other) ? parseText(text.replace(mark, '.') + scale) : undefined;
  }
}
