// How flags are declared, and how a command line is read against them.
import { parseArgs } from 'node:util';
import { editDistance } from '../../core/options.js';
import { UsageError } from '../terminal/failure.js';

export interface Flag<T> {
  help: string;
  /** What the help calls its value. A switch has none. */
  value?: string;
  short?: string;
  /** It may be given again, and the values add up. */
  repeats?: boolean;
  /** Its value is a file to be written. */
  writes?: 'matrix' | 'text';
  expected?: string;
  /** Undefined for a value that is not as expected. */
  read(text: string): T | undefined;
}

export type Flags = Record<string, Flag<unknown>>;
export type Values<F extends Flags> = { [Name in keyof F]?: F[Name] extends Flag<infer T> ? T : never };

export const toggle = (help: string): Flag<true> => ({ help, read: () => true });

export const word = (value: string, help: string): Flag<string> => ({
  value,
  help,
  expected: 'a value',
  read: (text) => text || undefined,
});

export const output = (writes: 'matrix' | 'text', help: string): Flag<string> => ({
  ...word('FILE', help),
  writes,
});

export const integer = (least: number, help: string): Flag<number> => ({
  value: 'N',
  help,
  expected: `a whole number, ${least} or more`,
  read: (text) => (/^\d{1,15}$/.test(text) && Number(text) >= least ? Number(text) : undefined),
});

export const fraction = (help: string): Flag<number> => ({
  value: 'X',
  help,
  expected: 'a number above 0 and at most 1',
  read: (text) => (Number(text) > 0 && Number(text) <= 1 ? Number(text) : undefined),
});

export function choice<T>(value: string, help: string, choices: Record<string, T>): Flag<T> {
  const names = Object.keys(choices).map((name) => (/^\w+$/.test(name) ? name : `'${name}'`));
  const expected = `${names.slice(0, -1).join(', ')} or ${names.at(-1)}`;
  const read = (text: string) =>
    Object.entries(choices).find(([name, as]) => name === text || as === text)?.[1];
  return { value, help: `${help}: ${expected}`, expected, read };
}

/** Commas part the names, and a backslash keeps a comma or a backslash in one. */
export const columnList = (help: string): Flag<string[]> => ({
  value: 'A,B',
  help,
  repeats: true,
  expected: 'column names or indices',
  read: (text) => text.match(/(?:\\[,\\]|[^,])+/g)?.map((name) => name.replace(/\\([,\\])/g, '$1')),
});

/** The known name that `given` is most likely a slip for. */
export function nearest(given: string, known: string[]): string | undefined {
  const cost = (name: string) =>
    given.length > 2 && (name.startsWith(given) || given.startsWith(name)) ? 1 : editDistance(given, name);
  return known
    .filter((name) => cost(name) <= Math.min(2, given.length - 1))
    .sort((a, b) => cost(a) - cost(b))[0];
}

export function parse<F extends Flags>(command: string, flags: F, args: string[]) {
  const options = Object.fromEntries(
    Object.entries(flags).map(([name, { value, short }]) => [
      name,
      { type: value ? ('string' as const) : ('boolean' as const), ...(short && { short }) },
    ]),
  );
  // Strict parsing would refuse `--label -1`, and words its own errors over several lines.
  const { tokens, positionals } = parseArgs({ args, options, strict: false, tokens: true });
  const values: Record<string, unknown> = {};
  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    const { name, rawName, value, inlineValue } = token;
    if (!Object.hasOwn(flags, name)) {
      const meant = nearest(name, Object.keys(flags));
      const advice = meant ? `Did you mean --${meant}?` : `Try rankwise ${command} --help`;
      throw new UsageError(`${command} has no option ${rawName}. ${advice}`);
    }
    const flag = flags[name];
    if (!flag.value && value !== undefined) throw new UsageError(`--${name} takes no value`);
    if (flag.value && (value === undefined || (!inlineValue && value.startsWith('--'))))
      throw new UsageError(`--${name} needs ${flag.writes ? 'a file name' : flag.expected}`);
    const read = flag.read(value ?? '');
    if (read === undefined) throw new UsageError(`--${name} must be ${flag.expected}; received "${value}"`);
    if (name in values && flag.value && !flag.repeats) throw new UsageError(`--${name} is given twice`);
    values[name] = flag.repeats ? [values[name] ?? [], read].flat() : read;
  }
  for (const name in values)
    if (`no-${name}` in values) throw new UsageError(`--${name} and --no-${name} contradict each other`);
  return { values: values as Values<F>, files: positionals };
}
