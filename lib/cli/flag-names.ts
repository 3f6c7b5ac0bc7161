// The reader's messages name its options as a program would pass them. Here they become flags.

const flagFor = (option: string) => `--${{ labels: 'label', skipLines: 'skip-lines' }[option] ?? option}`;

const shellWord = (text: string) =>
  /^[\p{L}\p{N}_.+-]+$/u.test(text) ? text : `'${text.replaceAll("'", String.raw`'\''`)}'`;

const string = String.raw`"(?:[^"\\]|\\.)*"`;
const options = 'columns|exclude|labels|delimiter|missing|decimal|encoding|format|header|skipLines';

/** Each pattern has one group or two. The last leaves alone what is quoted from the file. */
const rules: [pattern: string, rewrite: (first: string, second: string) => string][] = [
  [
    String.raw`\b(${options}): \[(${string}|-?\d+)\]`,
    (option, key) => `${flagFor(option)} ${shellWord(String(JSON.parse(key)).replace(/[,\\]/g, '\\$&'))}`,
  ],
  [String.raw`\bheader: (true|false)`, (value) => (value === 'true' ? '--header' : '--no-header')],
  [String.raw`\b(skipLines): (\d+)`, (option, count) => `${flagFor(option)} ${count}`],
  [String.raw`\b(${options}): '([^']+)'`, (option, value) => `${flagFor(option)} ${shellWord(value)}`],
  [`the option '(${options})'`, flagFor],
  [
    String.raw`(?<=\b(?:which|give|out with|columns with|pass it as) )(columns|exclude|labels|delimiter)\b`,
    flagFor,
  ],
  [String.raw`\b(columns|encoding)(?= names a column| must be the name)`, flagFor],
  ['both (columns) and (labels)', (first, second) => `both ${flagFor(first)} and ${flagFor(second)}`],
  [`(${string})`, (quoted) => quoted],
];

const anyRule = new RegExp(rules.map(([pattern]) => pattern).join('|'), 'g');

export function withFlags(message: string): string {
  return message.replace(anyRule, (match, ...rest) => {
    const at: number = rest.at(-2);
    for (const [pattern, rewrite] of rules) {
      const found = Object.assign(new RegExp(pattern, 'y'), { lastIndex: at }).exec(message);
      if (found) return rewrite(found[1], found[2]);
    }
    return match;
  });
}
