import type { Delimiter } from './csv/delimiter.js';
import type { SelectionOptions } from './selection.js';

export interface CsvOptions extends SelectionOptions {
  /** CSV only. A space stands for any run of spaces and tabs. Default: detected. */
  delimiter?: Delimiter;
  /** CSV only: whether a line names the columns. Default: detected. */
  header?: boolean;
  /** CSV only: the decimal mark. The other one may then group thousands. Default: detected. */
  decimal?: '.' | ',';
  /** CSV only: exactly how many lines come before the header or the data. Default: detected. */
  skipLines?: number;
  /** What to do about missing cells and NaN: leave out the row, or put the column's mean. Default: neither. */
  missing?: 'drop' | 'mean';
}
