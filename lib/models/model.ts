// What every fitted model can do.
import type { RunOptions } from '../core/options.js';
import { runAsync, runSync } from '../kernels/runners.js';
import { bytesFor, type Json, jsonOf, type ModelRecord } from './stored.js';

/** The method by which a model gives all that defines it. */
export const asRecord = Symbol('asRecord');

export abstract class Model<Fields extends ModelRecord> {
  /** @internal */
  abstract [asRecord](): Fields;

  /** What `JSON.stringify` writes, and `fromJSON` reads back. */
  toJSON(): Json<Fields> {
    return jsonOf(this[asRecord]());
  }

  /** The model in binary form, with a version and a checksum, for `fromBytes`. It may be far larger than JSON allows. */
  toBytes(options?: RunOptions): Uint8Array {
    return runSync(bytesFor(this[asRecord](), options), options);
  }

  /** `toBytes`, leaving the event loop free. */
  toBytesAsync(options?: RunOptions): Promise<Uint8Array> {
    return runAsync(bytesFor(this[asRecord](), options), options);
  }
}
