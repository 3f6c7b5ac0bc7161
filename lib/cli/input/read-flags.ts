// The reader's options as flags: on the command line, and in the messages that name them.
import { type Clause, type Mention, type OptionName, phraseOf, spell } from '../../io/fault.js';
import { formats, type ReadOptions } from '../../io/options.js';
import { isEncoding } from '../../io/text/encoding.js';
import { choice, columnList, integer, toggle, type Values, word } from '../usage/flags.js';

export const readFlags = {
  columns: columnList('Use only these columns, in this order'),
  exclude: columnList('Leave these columns out'),
  label: columnList('Keep these columns as text, even if they hold numbers'),
  missing: choice('HOW', 'Leave out rows with missing cells, or fill them in', {
    drop: 'drop',
    mean: 'mean',
  } as const),
  'missing-values': {
    ...columnList('More marks for a missing cell, such as -999'),
    expected: 'texts or numbers',
  },
  field: word('NAME', 'The column of vectors, or the array, to read'),
  dtype: choice('TYPE', 'The precision to work in', { float32: 'float32', float64: 'float64' } as const),
  'max-rows': integer(1, 'Read only this many rows'),
  header: toggle('The first line names the columns'),
  'no-header': toggle('The first line is data'),
  'skip-lines': integer(0, 'Skip this many lines at the top'),
  'skip-footer': integer(0, 'Skip this many lines at the end'),
  delimiter: choice('C', 'Between cells', { ',': ',', ';': ';', '|': '|', tab: '\t', space: ' ' } as const),
  decimal: choice('C', 'The decimal mark', { '.': '.', ',': ',' } as const),
  encoding: {
    ...word('NAME', 'Such as utf-8, utf-16le or windows-1252'),
    expected: 'the name of an encoding, such as windows-1251',
    read: (name: string) => (isEncoding(name) ? name : undefined),
  },
  format: choice('KIND', 'Where it is not detected', Object.fromEntries(formats.map((name) => [name, name]))),
  'max-bytes': integer(1, 'Refuse a FILE that takes more memory than this to read'),
};

/** A command that deals with gaps itself asks to keep them. */
export type ReadValues = Omit<Values<typeof readFlags>, 'missing'> & Pick<ReadOptions, 'missing'>;

export function readerOptions(values: ReadValues): ReadOptions {
  const {
    columns,
    exclude,
    label: labels,
    missing,
    delimiter,
    decimal,
    encoding,
    format,
    field,
    dtype,
  } = values;
  const header = values['no-header'] ? false : values.header;
  const given = {
    columns,
    exclude,
    labels,
    missing,
    delimiter,
    decimal,
    encoding,
    format,
    header,
    field,
    dtype,
  };
  const entries = Object.entries({
    ...given,
    skipLines: values['skip-lines'],
    skipFooter: values['skip-footer'],
    missingValues: values['missing-values'],
    maxRows: values['max-rows'],
    maxBytes: values['max-bytes'],
  });
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

export interface Rewording {
  /** Other words for a clause, where the command and not the user set the option. */
  reword?: (clause: Clause) => string | undefined;
  /** To follow a message that names a flag. */
  caveat?: string;
}

const renamed: Partial<Record<OptionName, string>> = {
  labels: 'label',
  skipLines: 'skip-lines',
  skipFooter: 'skip-footer',
  missingValues: 'missing-values',
  maxRows: 'max-rows',
  maxBytes: 'max-bytes',
};
const spelledOut: Record<string, string> = { ' ': 'space', '\t': 'tab' };

const shellWord = (text: string) =>
  /^[\p{L}\p{N}_.+-]+$/u.test(text) ? text : `'${text.replaceAll("'", String.raw`'\''`)}'`;

function asFlag({ option, value }: Mention): string {
  const flag = `--${value === false ? 'no-' : ''}${renamed[option] ?? option}`;
  if (value === undefined || typeof value === 'boolean') return flag;
  const word = Array.isArray(value)
    ? value.map((key) => `${key}`.replace(/[,\\]/g, '\\$&')).join()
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
