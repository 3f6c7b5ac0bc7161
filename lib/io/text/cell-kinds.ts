// What a cell seems meant as, and why it is not a number.
import { describe } from '../../core/errors.js';
import { mention, type Phrase, phrase } from '../fault.js';
import { decimal, parseText } from './numbers.js';

export const commentMark = /^\s*(#|%|\/\/)/;

const usualMarks =
  /^(|n[/.]?a\.?|\(na\)|null|nil|none|undefined|missing|<na>|\\n|[-–—?.…*]+|:( [a-z]{1,3})?|#[a-z/0]+[!?]|#n\/a)$/i;

/** What stands for a missing cell: the usual marks, and the caller's. One that is a number is so in any spelling. */
export class MissingMarks {
  readonly numbers: Float64Array;
  private readonly texts: Set<string>;

  constructor(given: readonly (string | number)[] = []) {
    this.texts = new Set(given.map((mark) => `${mark}`.trim()));
    this.numbers = Float64Array.from([...this.texts].flatMap((text) => parseText(text) ?? []));
  }

  /** Na is sodium. */
  has(text: string): boolean {
    return (text !== 'Na' && usualMarks.test(text.trim())) || this.texts.has(text.trim());
  }
}

/** As statistics offices write them: 25 p or 25(P) is provisional, and 25 e an estimate. */
export const statusFlag = /(?<=\d)( [bcdefnprsuz]{1,3}| ?[([][eprEPR][)\]])$/;

/** A currency's sign, or the code or short name of a common one. */
export const currency =
  '(?:[A-Z]{0,2}\\p{Sc}|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR|kr\\.?|zł|Kč)';

/** Most names are one word, which is quick to tell. The patterns that it spares them take milliseconds to compile. */
const word = /^[a-z_]\w*$/i;

const signed = new RegExp(
  `^(\\(?)([+−-]?)(?:(${currency})(?:\\s+|(?<!\\p{L})))?(\\(?)([+−-]?[\\d.,](?:[\\d.,'’]|\\s\\d)*|-)\\s?(%|${currency})?(\\)?)$`,
  'u',
);

/** Parts a price or a percentage into its number and its symbol. An accountant puts a loss in brackets, and a dash for zero. */
export function withoutSymbol(text: string): { digits: string; symbol: string } | undefined {
  const [, outer, sign, before = '', inner, digits, after = '', closing] =
    (!word.test(text) && signed.exec(text)) || [];
  if (!digits || !before === !after || (outer + inner).length !== closing.length) return undefined;
  if (digits === '-') return after === '%' ? undefined : { digits: '0', symbol: before + after };
  return { digits: (closing && '-') + sign + digits, symbol: before + after };
}

/** What Python prints around a list: array([1, 2], dtype=float32), tensor([[1, 2]]), or np.float32(1) for an entry. */
function unwrapped(text: string): string {
  // Short tuples are places or intervals.
  if (/^\(([^,()]+, ){3}|^\(np\./.test(text) && text.endsWith(')'))
    return unwrapped(`[${text.slice(1, -1)}]`);
  if (!/^(array\(|tensor\(|\[\[|\[np\.)/.test(text)) return text;
  const list = /^(?:\w+\()?\[?(\[[^[\]]*\])\]?(?:\)|,\s*\w+=[^[\]]*\))?$/.exec(text)?.[1];
  return list?.replace(/np\.\w{1,8}\(([^()]*)\)/g, '$1') ?? text;
}

/** The entries of [1,2,3] as pgvector writes it, {1,2,3} as PostgreSQL does, or [1 2 3] as NumPy does. */
export function entriesOf(cell: string): string[] | undefined {
  const text = unwrapped(cell);
  const isBracketed = /^(\[.*\]|\{.*\})$/s.test(text) && /\d|nan/i.test(text);
  if (!isBracketed || /[^-+\d.e,\s]/i.test(text.slice(1, -1).replace(/nan|inf(inity)?/gi, '')))
    return undefined;
  const entries = text
    .slice(1, -1)
    .trim()
    .split(text.includes(',') ? ',' : /\s+/);
  // R prints [1,] and [,1] for a row and a column.
  return entries.filter(Boolean).length > 1 ? entries : undefined;
}

const date = /^\d{1,4}\.\d\d?\.\d{2,4}$|^\d{1,3}(\.\d{1,2}){2,}$/;
const pickMark = (likelier: string, other: string) =>
  phrase`; pass ${mention('decimal', likelier)} or ${mention('decimal', other)} to say which mark is the decimal one`;
const eitherMark = 'may have a decimal mark or a thousands separator';
const oneMark = (mark: string) => phrase`; a file takes one, set by ${mention('decimal', mark)}`;

/** Values that people write in place of a plain number. The first match names the cause. */
const misspellings: [pattern: RegExp, cause: string, remedy?: Phrase][] = [
  [/^[＋－+-]?[０-９][０-９．，.,]*$/, 'has full-width digits; write them in ASCII'],
  [/^[+-]?0(x[\da-f.]+(p[+-]?\d+)?|b[01]+|o[0-7]+)$/i, 'is not in decimal notation'],
  [/^[+−-]?[1-9]\d{0,2}\.\d{3}$/, eitherMark, pickMark(',', '.')],
  [/^[+−-]?[1-9]\d{0,2},\d{3}$/, eitherMark, pickMark('.', ',')],
  [/^[+−-]?\d*,\d+(e[+-]?\d+)?$/i, 'has a decimal comma among numbers with points', oneMark(',')],
  [/^[+−-]?\d*\.\d+(e[+-]?\d{1,2})?$/i, 'has a decimal point among numbers with commas', oneMark('.')],
  [decimal, 'is beyond the range of float64'],
  [/^\{(\d+:[-+\d.e]+,?)*\}\/\d+$/i, 'is a sparse vector; export it as a dense one, like [1,0,2]'],
  [
    /^(\w+\(|\{"\w+": ?)?[[{]+[-+\d.e]+$|^[-+\d.e]+[\]}][\]})]*$/i,
    'is a part of a vector whose brackets or entries are amiss',
  ],
  [
    /^[+−-]?\d{1,3}([,.'’_\s]\d{2,3})*[,.'’_\s]\d{3}([.,]\d+)?$/,
    'has thousands separators',
    pickMark(',', '.'),
  ],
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
  const isTooLong = text.length > 100 && !decimal.test(text) && text[0] !== '{';
  if (word.test(text) || !/[\d０-９]/.test(text) || date.test(text) || isTooLong) return undefined;
  const found = misspellings.find(([pattern]) => pattern.test(text.trim()));
  return found && { cause: found[1], remedy: found[2] };
}

/** A 'value' is a number, however it is spelled. */
export type CellKind = 'missing' | 'value' | 'vector' | 'text';

export function kindOf(text: string, marks: MissingMarks): CellKind {
  if (parseText(text) !== undefined) return 'value';
  if (marks.has(text)) return 'missing';
  if (entriesOf(text)) return 'vector';
  return withoutSymbol(text) || misspelling(text) ? 'value' : 'text';
}

/** For Matrix Market, which has no options. */
export function whyNotANumber(text: string): string {
  const comma = /^[+-]?\d*,\d+(e[+-]?\d+)?$/i.test(text) && 'has a decimal comma; write numbers like 1234.5';
  return `${describe(text)} ${comma || misspelling(text)?.cause || 'is not a number'}`;
}
