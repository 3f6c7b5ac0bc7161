// Any error as one line, in the command's own terms.
import { getSystemErrorMap } from 'node:util';
import { printable } from './text.js';

/** The command line is at fault, whatever the files hold. */
export class UsageError extends Error {}

const string = String.raw`"(?:[^"\\]|\\.)*"`;
const list = new RegExp(String.raw`\b(labels|exclude|columns): \[((?:${string}|[-\d, ])*)\]`, 'g');
const item = new RegExp(String.raw`${string}|-?\d+`, 'g');

const shellWord = (text: string) =>
  /^[\p{L}\p{N}_.,+-]+$/u.test(text) ? text : `'${text.replaceAll("'", String.raw`'\''`)}'`;

function listFlag(_: string, option: string, items: string): string {
  const names = (items.match(item) ?? []).map((text) => {
    const name = text.replace(/^"(.*)"$/s, '$1').replace(/\\(["\\])/g, '$1');
    return name.replace(/[,\\]/g, '\\$&');
  });
  return `--${option === 'labels' ? 'label' : option} ${shellWord(names.join(','))}`;
}

const delimiterNames: Record<string, string> = { '\\t': 'tab', '\t': 'tab', ' ': 'space' };

/** The library's messages name options as a program would pass them. */
export function withFlags(message: string): string {
  return message
    .replace(list, listFlag)
    .replace(/\bmissing: '(\w+)' or '(\w+)'/g, '--missing $1 or --missing $2')
    .replace(/\bheader: true or false/g, '--header or --no-header')
    .replace(/\bheader: (true|false)/g, (_, value) => (value === 'true' ? '--header' : '--no-header'))
    .replace(/\bskipLines: (\d+)/g, '--skip-lines $1')
    .replace(
      /\b(missing|decimal|delimiter|encoding|format): '([^']+)'/g,
      (_, option, value) => `--${option} ${shellWord(delimiterNames[value] ?? value)}`,
    )
    .replace(/\bthe option '(\w+)'/g, (_, option) => flagFor(option));
}

function flagFor(option: string): string {
  return `--${option === 'labels' ? 'label' : option === 'skipLines' ? 'skip-lines' : option}`;
}

/** For a system error, the words without the code and the call. */
export function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const { errno, syscall } = error as NodeJS.ErrnoException;
  return (syscall && errno && getSystemErrorMap().get(errno)?.[1]) || error.message;
}

/** Says which file `work` failed on. */
export async function concerning<T>(file: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const reason = reasonOf(error);
    if (error instanceof UsageError || reason.startsWith(`${file}: `)) throw error;
    throw new Error(`${file}: ${reason}`, { cause: error });
  }
}

export const failureLine = (error: unknown): string => `rankwise: ${printable(withFlags(reasonOf(error)))}`;
