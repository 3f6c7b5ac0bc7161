// The columns that the options `columns`, `exclude` and `labels` name.
import { indexRange } from '../core/arrays.js';
import { satisfying } from '../core/checks.js';
import { describe } from '../core/errors.js';
import { type Matrix, view } from '../core/matrix.js';
import { held } from '../kernels/inputs.js';
import type { Task } from '../kernels/task.js';
import { denseColumns } from '../sources/columns.js';
import { mention, optionFault, type Phrase, phrase } from './fault.js';
import type { DenseFile } from './matrix-file.js';
import type { MemoryLimit } from './memory-limit.js';
import type { ReadOptions } from './options.js';

export const columnList = satisfying(
  'an array of column names or indices',
  (value) =>
    Array.isArray(value) && value.findIndex((key) => typeof key !== 'string' && !Number.isInteger(key)) < 0,
);

export interface Selection {
  /** Without those that are excluded. */
  columns?: number[];
  exclude: Set<number>;
  labels: Set<number>;
}

function listed(names: readonly string[] | undefined, count: number): Phrase {
  if (!names)
    return [`its ${count} columns have no names, `, { topic: 'unnamed', words: 'and count from 0' }];
  return `it has ${names.slice(0, 12).map(describe).join(', ')}${count > 12 ? ` and ${count - 12} more` : ''}`;
}

/** Negative indices count back from `end`. */
export function select(
  options: ReadOptions,
  count: number,
  names?: readonly string[],
  end = count,
): Selection {
  const repeated = -1;
  const keys = [options.columns ?? [], options.exclude ?? [], options.labels ?? []].flat();
  const wanted = new Set(keys.filter((key) => typeof key === 'string').map((key) => key.normalize()));
  const byName = new Map<string, number>();
  for (let j = 0; names && wanted.size > 0 && j < names.length; j++) {
    const name = names[j].normalize();
    if (wanted.has(name)) byName.set(name, byName.has(name) ? repeated : j);
  }

  const resolve = (option: 'columns' | 'exclude' | 'labels') =>
    options[option]?.map((key) => {
      const named = typeof key === 'string' ? byName.get(key.normalize()) : undefined;
      if (named === repeated) {
        const words = phrase`give ${mention(option)} an index`;
        throw optionFault([
          `several columns are named ${describe(key)}; `,
          { topic: 'repeated', option, words },
        ]);
      }
      const index = named ?? (/^-?\d+$/.test(`${key}`) ? Number(key) : Number.NaN);
      if (index >= -end && index < count) return index < 0 ? index + end : Math.abs(index);
      const asker: Phrase = { topic: 'absent', option, column: key, words: [mention(option), ' asks for'] };
      throw optionFault(
        phrase`the file has no column ${describe(key)}, which ${asker}; ${listed(names, count)}`,
      );
    });

  const [exclude, labels] = [new Set(resolve('exclude')), new Set(resolve('labels'))];
  const columns = resolve('columns')?.filter((j) => !exclude.has(j));
  const both = columns?.find((j) => labels.has(j));
  if (both !== undefined) {
    const words = phrase`is in both ${mention('columns')} and ${mention('labels')}`;
    throw optionFault([`column ${describe(names?.[both] ?? both)} `, { topic: 'labelled', words }]);
  }
  if (columns && new Set(columns).size < columns.length)
    throw optionFault([mention('columns'), ' names a column twice']);
  if (columns?.length === 0 || (count > 0 && exclude.size === count))
    throw optionFault('the options leave no columns to read');
  return { columns, exclude, labels };
}

/** The same for a matrix without names, once it has been read. */
export function* selectFrom(A: Matrix, options: ReadOptions, limit: MemoryLimit): Task<DenseFile> {
  const { columns, exclude } = select(options, A.cols);
  if (A.rows === 0) return { matrix: view(A.data, 0, columns?.length ?? A.cols - exclude.size, 'row') };
  const kept = columns ? Int32Array.from(columns) : indexRange(A.cols).filter((j) => !exclude.has(j));
  limit.require(A.rows * (A.cols + kept.length) * A.data.BYTES_PER_ELEMENT, 'these columns');
  const matrix = yield* denseColumns(yield* held(A), kept, 'row');
  return { matrix, placing: { places: kept, width: A.cols } };
}
