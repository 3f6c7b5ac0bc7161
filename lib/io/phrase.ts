// The words of an error in parts, so that a front end can put the reader's options in its own terms.
import type { ReadOptions } from './options.js';

export type OptionName = keyof ReadOptions;
type Key = string | number;

/** An option that a message names, with the value that it advises, if any. */
export interface Mention {
  option: OptionName;
  value?: Key | boolean | [Key];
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
export type Voice = (part: Mention | Clause) => string | undefined;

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

export function phrased<E extends Error>(make: (message: string) => E, words: Phrase): E {
  const error = make(spell(words));
  phrases.set(error, words);
  return error;
}

/** The message, without the file's path. */
export const phraseOf = (error: unknown): Phrase | undefined => phrases.get(error as Error);
