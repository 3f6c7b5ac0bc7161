// Errors about the content of a file. Their words are kept in parts, so that a front end can put the reader's
// options in its own terms.
import { maxDimension } from '../core/checks.js';
import { badFile, badOption, tooLarge } from '../core/errors.js';
import type { ReadOptions } from './options.js';

export type OptionName = keyof ReadOptions;
type Key = string | number;

/** An option that a message names, with the value that it advises, if any. */
export interface Mention {
  option: OptionName;
  value?: Key | boolean | Key[];
}

/** Words that hold only for a caller who chose the option. One that set it on a user's behalf has others. */
export interface Clause {
  topic: 'absent' | 'unnamed' | 'repeated' | 'labelled' | 'inapplicable' | 'setAside' | 'name';
  option?: OptionName;
  column?: Key;
  words: Phrase;
}

export type Phrase = string | number | Mention | Clause | Phrase[];

/** Words for a part, or undefined to keep the library's. */
type Voice = (part: Mention | Clause) => string | undefined;

export const mention = (option: OptionName, value?: Mention['value']): Mention => ({ option, value });

/** A template tag. */
export const phrase = (texts: TemplateStringsArray, ...parts: Phrase[]): Phrase =>
  texts.map((text, k) => [text, parts[k] ?? '']);

function asProperty({ option, value }: Mention): string {
  if (value === undefined) return option;
  return `${option}: ${typeof value === 'string' ? `'${value}'` : JSON.stringify(value)}`;
}

export function spell(words: Phrase, voice?: Voice): string {
  if (typeof words !== 'object') return String(words);
  if (Array.isArray(words)) return words.map((part) => spell(part, voice)).join('');
  return voice?.(words) ?? ('topic' in words ? spell(words.words, voice) : asProperty(words));
}

/** Beside the errors and not on them, since their properties are public. */
const phrases = new WeakMap<Error, Phrase>();

function phrased<E extends Error>(make: (message: string) => E, words: Phrase): E {
  const error = make(spell(words));
  phrases.set(error, words);
  return error;
}

/** The message, without the file's path. */
export const phraseOf = (error: unknown): Phrase | undefined => phrases.get(error as Error);

/** Lines and columns count from 1, as in an editor. */
export function fault(words: Phrase, line?: number, column?: number): RangeError {
  const place = line === undefined ? '' : `line ${line}${column === undefined ? '' : `, column ${column}`}: `;
  return phrased(badFile, [place, words]);
}

/** The same fault with more words at its end. */
export const withAdvice = (error: unknown, advice: Phrase): RangeError =>
  phrased(badFile, [phraseOf(error) ?? '', advice]);

/** Whether it is about the content of a file, as `fault` makes them. */
export const isFault = (error: unknown): boolean =>
  phrases.has(error as Error) && (error as NodeJS.ErrnoException).code === 'ERR_FILE_FORMAT';

function partsOf(words: Phrase): (string | number | Mention)[] {
  if (Array.isArray(words)) return words.flatMap(partsOf);
  return typeof words === 'object' && 'topic' in words ? partsOf(words.words) : words === '' ? [] : [words];
}

/** The first way out that a fault gives: an option with its value, and those that " and " joins to it. */
export function adviceOf(error: unknown): ReadOptions {
  const advice: Record<string, unknown> = {};
  for (const part of isFault(error) ? partsOf(phraseOf(error) ?? '') : []) {
    if (typeof part === 'object' && part.value !== undefined) advice[part.option] = part.value;
    else if (part !== ' and ' && Object.keys(advice).length > 0) break;
  }
  return advice;
}

/** An option that does not suit the file. */
export const optionFault = (words: Phrase): TypeError => phrased(badOption, words);

/** A file that needs more memory than the read may take. */
export const oversized = (words: Phrase): RangeError => phrased(tooLarge, words);

const aboutTheFile = ['ERR_FILE_FORMAT', 'ERR_TOO_LARGE', 'ERR_OUT_OF_MEMORY', 'ERR_INVALID_OPTION'];

export function withPath(error: unknown, path: string): unknown {
  if (!(error instanceof Error)) return error;
  const { code = '' } = error as NodeJS.ErrnoException;
  if (!aboutTheFile.includes(code)) return error;
  const message = `${path}: ${error.message}`;
  error.stack = error.stack?.replace(error.message, () => message);
  return Object.assign(error, { message, path });
}

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

export function checkDimensions(rows: number, cols: number): void {
  if (Math.max(rows, cols) <= maxDimension) return;
  throw tooLarge(`a ${rows} × ${cols} matrix has more than the ${maxDimension} rows or columns allowed`);
}
