// A saved model: the library's versioned JSON or bytes. A PCA has the names of the columns that it was fitted to as well.
import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { isFloatArray } from '../../core/arrays.js';
import { isObject } from '../../core/checks.js';
import { printableJson, shortened } from '../../core/text.js';
import { runAsync } from '../../kernels/runners.js';
import { asRecord, type Model } from '../../models/model.js';
import type { PcaJson } from '../../models/pca/format.js';
import { PCA } from '../../models/pca/model.js';
import type { RegressionJson } from '../../models/regression/format.js';
import { Regression } from '../../models/regression/model.js';
import { bytesFor, jsonOf, type ModelRecord, modelEnvelope, recordIn } from '../../models/stored.js';
import { concerning } from '../terminal/failure.js';
import { titleOf } from './read.js';

/** Names can be matched only if each column has one of its own. */
export function requireDistinct(names: string[] = []): void {
  const seen = new Set<string>();
  for (const name of names.map((name) => name.normalize())) {
    if (name === '' || seen.has(name)) {
      const fault = name === '' ? 'a column has no name' : `two columns are named "${shortened(name)}"`;
      throw new Error(`${fault}, and a model matches columns by name; rename or --exclude it`);
    }
    seen.add(name);
  }
}

/** The text of more numbers could pass the longest string that V8 can make. */
const mostAsJson = 2 ** 24;

/** JSON, unless the model is too large for that. */
export function modelContent(
  model: Model<ModelRecord>,
  columnNames?: string[],
): string | Promise<Uint8Array> {
  const record = { ...model[asRecord](), columnNames };
  const numbers = Object.values<unknown>(record).reduce<number>(
    (sum, value) => sum + (isFloatArray(value) ? value.length : 0),
    0,
  );
  return numbers > mostAsJson ? runAsync(bytesFor(record)) : `${printableJson(jsonOf(record))}\n`;
}

const uses: Record<string, { maker: string; user: string }> = {
  'rankwise-pca': { maker: 'pca', user: 'transform' },
  'rankwise-regression': { maker: 'regress', user: 'predict' },
};

function parse(source: string): unknown {
  try {
    return JSON.parse(source.replace(/^\ufeff/, ''));
  } catch (error) {
    if (/^\s*\{/.test(source)) throw new Error(`the model is not valid JSON: ${(error as Error).message}`);
  }
}

function readModel<T>(
  path: string,
  format: string,
  open: (record: Record<string, unknown>) => T,
): Promise<T> {
  const { maker, user } = uses[format];
  return concerning(titleOf(path), async () => {
    const bytes = await buffer(path === '-' ? process.stdin : createReadStream(path));
    const record = modelEnvelope.holds(bytes)
      ? await runAsync(recordIn(bytes, 'a model'))
      : parse(bytes.toString());
    if (isObject(record) && record.format === format) return open(record);
    const other = Object.entries(uses).find(([name]) => isObject(record) && record.format === name)?.[1];
    const advice = other ? `it is for rankwise ${other.user}` : `the order is: ${user} MODEL FILE`;
    throw new Error(`this is not a model from "rankwise ${maker} --save"; ${advice}`);
  });
}

export function readPca(path: string): Promise<{ model: PCA; columnNames?: string[] }> {
  return readModel(path, 'rankwise-pca', (record) => {
    const model = PCA.fromJSON(record as PcaJson);
    const { columnNames } = record;
    if (columnNames === undefined) return { model };
    const { cols } = model.components;
    if (
      !Array.isArray(columnNames) ||
      columnNames.length !== cols ||
      columnNames.some((name) => typeof name !== 'string')
    )
      throw new Error(`the model's columnNames must be ${cols} strings`);
    requireDistinct(columnNames);
    return { model, columnNames };
  });
}

export const readRegression = (path: string): Promise<Regression> =>
  readModel(path, 'rankwise-regression', (record) => Regression.fromJSON(record as RegressionJson));
