// What every binary format of ours has: eight bytes that name it, a version, the content, and a checksum of them all.
import { constants } from 'node:buffer';
import { crc32 } from 'node:zlib';
import { asBytes } from '../core/bytes.js';
import { badFile, invalidType, outOfMemory, tooLarge } from '../core/errors.js';
import { inSlices, type Task } from '../kernels/task.js';

const versionAt = 8;
const checksumBytes = 4;
/** Bytes are summed and copied so fast that this many cost as much as one entry of a loop. */
const bytesPerStep = 32;

function overBytes(length: number, work: (start: number, end: number) => void): Task {
  return inSlices(Math.ceil(length / bytesPerStep), (start, end) =>
    work(start * bytesPerStep, Math.min(length, end * bytesPerStep)),
  );
}

export function copyBytes(from: Buffer, to: Buffer, at: number): Task {
  return overBytes(from.length, (start, end) => from.copy(to, at + start, start, end));
}

function* checksumOf(bytes: Buffer): Task<number> {
  let sum = 0;
  yield* overBytes(bytes.length, (start, end) => {
    sum = crc32(bytes.subarray(start, end), sum);
  });
  return sum;
}

export class Envelope {
  constructor(
    private readonly magic: string,
    private readonly newest: number,
    /** What errors call the content. */
    private readonly noun: string,
  ) {}

  /** `fill` gets `length` bytes, of which the name and the version have taken the first twelve. */
  *seal(version: number, length: number, fill: (bytes: Buffer) => Task): Task<Uint8Array> {
    const bytes = this.allocate(length + checksumBytes);
    const content = bytes.subarray(0, length);
    content.write(this.magic, 'latin1');
    content.writeUInt32LE(version, versionAt);
    yield* fill(content);
    bytes.writeUInt32LE(yield* checksumOf(content), length);
    // A Buffer's `slice` and `toJSON` are not those of a Uint8Array.
    return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  private allocate(length: number): Buffer {
    if (length > constants.MAX_LENGTH)
      throw tooLarge(`the ${this.noun} takes ${length} bytes, and an array holds ${constants.MAX_LENGTH}`);
    try {
      return Buffer.alloc(length);
    } catch {
      throw outOfMemory(`a ${this.noun} of ${length} bytes`);
    }
  }

  holds(bytes: Buffer): boolean {
    return bytes.toString('latin1', 0, this.magic.length) === this.magic;
  }

  damaged(how: string): RangeError {
    return badFile(`the ${this.noun} is damaged: ${how}`);
  }

  /** All but the checksum, which is at least `headerBytes`. `maker` is the class that should have written them. */
  *open(source: unknown, maker: string, headerBytes: number): Task<{ version: number; bytes: Buffer }> {
    const { noun, newest } = this;
    const whole = asBytes(source);
    if (!whole) throw invalidType(`the ${noun}`, 'a Uint8Array or an ArrayBuffer', source);
    if (!this.holds(whole)) throw badFile(`these bytes are not a ${noun} from ${maker}'s toBytes`);
    if (whole.length < headerBytes + checksumBytes) throw this.damaged('it is cut short');
    const bytes = whole.subarray(0, -checksumBytes);
    const checksum = whole.readUInt32LE(bytes.length);
    if ((yield* checksumOf(bytes)) !== checksum)
      throw this.damaged('its checksum does not match, so it is cut short or altered');
    const version = bytes.readUInt32LE(versionAt);
    if (version < 1 || version > newest) throw unknownVersion(noun, String(version), newest);
    return { version, bytes };
  }
}

export function unknownVersion(noun: string, version: string, newest: number): RangeError {
  return badFile(
    `the ${noun} has format version ${version}, and this release reads up to version ${newest}; upgrade rankwise`,
  );
}
