// What a cell seems meant as, and why it is not a number.
import { describe } from '../../core/errors.js';
import { mention, type Phrase, phrase } from '../fault.js';
import { decimal, parseText } from './numbers.js';

export const commentMark = /^\s*(#|%|\/\/)/;

const missingMarks = /^(|n\/?a|null|none|missing|<na>|\\n|[-–—?.]+|#[a-z/0]+[!?]|#n\/a)$/i;

/** Na is sodium. */
export const isMissing = (text: string): boolean => text !== 'Na' && missingMarks.test(text.trim());

const date = /^\d{1,4}\.\d\d?\.\d{2,4}$|^\d{1,3}(\.\d{1,2}){2,}$/;
const pickMark = phrase`; pass ${mention('decimal', ',')} or ${mention('decimal', '.')} to say which mark is the decimal one`;
const oneMark = (mark: string) => phrase`; a file takes one, set by ${mention('decimal', mark)}`;

/** Values that people write in place of a plain number. The first match names the cause. */
const misspellings: [pattern: RegExp, cause: string, remedy?: Phrase][] = [
  [/^[＋－+-]?[０-９][０-９．，.,]*$/, 'has full-width digits; write them in ASCII'],
  [/^[+-]?0(x[\da-f.]+(p[+-]?\d+)?|b[01]+|o[0-7]+)$/i, 'is not in decimal notation'],
  [/^[+−-]?[1-9]\d{0,2}[.,]\d{3}$/, 'may have a decimal mark or a thousands separator', pickMark],
  [/^[+−-]?\d*,\d+(e[+-]?\d+)?$/i, 'has a decimal comma among numbers with points', oneMark(',')],
  [/^[+−-]?\d*\.\d+(e[+-]?\d{1,2})?$/i, 'has a decimal point among numbers with commas', oneMark('.')],
  [decimal, 'is beyond the range of float64'],
  [/^[+−-]?\d{1,3}([,.'’_\s]\d{2,3})*[,.'’_\s]\d{3}([.,]\d+)?$/, 'has thousands separators', pickMark],
  [/^–[\d.,][\d.,\se+−-]*$/i, 'has a dash for a minus sign; write a hyphen'],
  [
    /^\(?[+-]?[\d.]+(e[+-]?\d+)?[+-][\d.]+(e[+-]?\d+)?[ij]\)?$/i,
    'is complex, and only real matrices are read',
  ],
  [
    /^[+-]?[\d.]+(e[+-]?\d+)?([\s,;|]+[+-]?[\d.]+(e[+-]?\d+)?)+$/i,
    'is several numbers; the delimiter must be the same throughout',
  ],
  [
    /^[\s\p{Sc}(<>≤≥~='"+−-]*[.,]?\d[\d.,'’]*(\s\d[\d.,]*)*(e[+-]?\d+)?[\s\p{Sc}%)*'"-]*$/iu,
    'is not a plain number; write numbers like -1234.5, with no symbols',
  ],
];

/** If text that was not read as a number seems meant as a value rather than a name, what is wrong with it. */
export function misspelling(text: string): { cause: string; remedy?: Phrase } | undefined {
  if (!/[\d０-９]/.test(text) || date.test(text) || (text.length > 100 && !decimal.test(text)))
    return undefined;
  const found = misspellings.find(([pattern]) => pattern.test(text.trim()));
  return found && { cause: found[1], remedy: found[2] };
}

/** A 'value' is a number, however it is spelled. */
export type CellKind = 'missing' | 'value' | 'text';

export function kindOf(text: string): CellKind {
  if (parseText(text) !== undefined) return 'value';
  return isMissing(text) ? 'missing' : misspelling(text) ? 'value' : 'text';
}

/** For Matrix Market, which has no options. */
export function whyNotANumber(text: string): string {
  const comma = /^[+-]?\d*,\d+(e[+-]?\d+)?$/i.test(text) && 'has a decimal comma; write numbers like 1234.5';
  return `${describe(text)} ${comma || misspelling(text)?.cause || 'is not a number'}`;
}
