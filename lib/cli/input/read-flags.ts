// The reader's messages name its options as a program would pass them. Here they become flags.
import { type Clause, type Mention, type OptionName, phraseOf, spell } from '../../io/phrase.js';

export interface Rewording {
  /** Other words for a clause, where the command and not the user set the option. */
  reword?: (clause: Clause) => string | undefined;
  /** To follow a message that names a flag. */
  caveat?: string;
}

const renamed: Partial<Record<OptionName, string>> = { labels: 'label', skipLines: 'skip-lines' };
const spelledOut: Record<string, string> = { ' ': 'space', '\t': 'tab' };

const shellWord = (text: string) =>
  /^[\p{L}\p{N}_.+-]+$/u.test(text) ? text : `'${text.replaceAll("'", String.raw`'\''`)}'`;

function asFlag({ option, value }: Mention): string {
  const flag = `--${value === false ? 'no-' : ''}${renamed[option] ?? option}`;
  if (value === undefined || typeof value === 'boolean') return flag;
  const word = Array.isArray(value)
    ? `${value[0]}`.replace(/[,\\]/g, '\\$&')
    : (spelledOut[value] ?? `${value}`);
  return `${flag} ${shellWord(word)}`;
}

/** An error of the reader's in the command's terms. Any other is returned as it is. */
export function withFlags(error: unknown, { reword, caveat = '' }: Rewording = {}): unknown {
  const words = phraseOf(error);
  if (words === undefined) return error;
  let ending = '';
  const message = spell(words, (part) => {
    if ('topic' in part && part.topic !== 'name') return reword?.(part);
    ending = caveat;
    return asFlag(part as Mention);
  });
  return new Error(message + ending, { cause: error });
}
