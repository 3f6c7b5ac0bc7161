// A saved model: the library's versioned JSON, with the names of the columns that it was fitted to.
import { createReadStream } from 'node:fs';
import { text } from 'node:stream/consumers';
import { isObject } from '../../core/checks.js';
import { printableJson, shortened } from '../../core/text.js';
import type { PcaJson } from '../../models/pca/format.js';
import { PCA } from '../../models/pca/model.js';
import { concerning } from '../terminal/failure.js';
import { titleOf } from './read.js';

export interface SavedModel {
  model: PCA;
  columnNames?: string[];
}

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

export const modelText = ({ model, columnNames }: SavedModel): string =>
  `${printableJson({ ...model.toJSON(), columnNames })}\n`;

function parse(source: string): Record<string, unknown> {
  try {
    const json: unknown = JSON.parse(source.replace(/^\ufeff/, ''));
    if (isObject(json) && json.format === 'rankwise-pca') return json;
  } catch (error) {
    if (/^\s*\{/.test(source)) throw new Error(`the model is not valid JSON: ${(error as Error).message}`);
  }
  throw new Error('this is not a model from "rankwise pca --save"; the order is: transform MODEL FILE');
}

export function readModel(path: string): Promise<SavedModel> {
  return concerning(titleOf(path), async () => {
    const json = parse(await text(path === '-' ? process.stdin : createReadStream(path)));
    const [model, { columnNames }] = [PCA.fromJSON(json as PcaJson), json];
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
