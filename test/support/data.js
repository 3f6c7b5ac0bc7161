// The public data sets live outside the repository, in the folder that RANKWISE_DATA names.
import { join } from 'node:path';
import { describe } from 'vitest';

const folder = process.env.RANKWISE_DATA;

export const dataPath = (...parts) => join(folder, ...parts);

/** A suite that needs the data sets. Without them it is reported as skipped. */
export const describeWithData = (name, body) =>
  folder ? describe(name, body) : describe.skipIf(true)(`${name} (set RANKWISE_DATA)`, body);
