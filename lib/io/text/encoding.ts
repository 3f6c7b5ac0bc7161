// Text in any encoding, as UTF-8.
import { isUtf8 } from 'node:buffer';
import type { Task } from '../../kernels/task.js';
import { Input } from '../bytes/input.js';
import { fault } from '../fault.js';

/** Where Windows-1252 departs from Latin-1, from 0x80. Some versions of TextDecoder confuse the two. */
const windowsExtras = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

export function fromWindows1252(bytes: Buffer): string {
  return bytes.toString('latin1').replace(/[\x80-\x9f]/g, (code) => windowsExtras[code.charCodeAt(0) - 0x80]);
}

export const fromUtf8OrWindows1252 = (bytes: Buffer): string =>
  isUtf8(bytes) ? bytes.toString() : fromWindows1252(bytes);

export function isEncoding(name: unknown): boolean {
  try {
    return typeof name === 'string' && new TextDecoder(name).encoding !== '';
  } catch {
    return false;
  }
}

/** Digits and delimiters are ASCII, so UTF-16 without a byte-order mark has zeros at every other byte. */
function unmarkedUtf16(opening: Buffer): string | undefined {
  const zeros = [0, 0];
  for (const [at, byte] of opening.entries()) if (byte === 0) zeros[at % 2]++;
  const [fewer, more] = [Math.min(...zeros), Math.max(...zeros)];
  if (more < opening.length / 4 || fewer > more / 8) return undefined;
  return zeros[1] === more ? 'utf-16le' : 'utf-16be';
}

function transcoded(input: Input, encoding: string): Input {
  const decoder = new TextDecoder(encoding, { fatal: true });
  function* read(): Task<Buffer | undefined> {
    const bytes = yield* input.take();
    if (decoder.encoding === 'windows-1252') return bytes && Buffer.from(fromWindows1252(bytes));
    try {
      const text = decoder.decode(bytes, { stream: !!bytes });
      return bytes || text ? Buffer.from(text) : undefined;
    } catch {
      throw fault(`this is not valid ${decoder.encoding} text`);
    }
  }
  return new Input({ read });
}

/** A byte-order mark overrules `encoding`. Unmarked text passes as it is: `Field` sorts out Windows-1252. */
export function* asUtf8(input: Input, encoding: string | undefined): Task<Input> {
  const opening = yield* input.peek(1024);
  const mark = opening.toString('hex', 0, 4);
  if (mark === 'fffe0000' || mark === '0000feff') throw fault('this is UTF-32 text; save it as UTF-8');
  if (mark.startsWith('efbbbf')) {
    input.skip(3);
    return input;
  }
  if (/^(fffe|feff)/.test(mark)) return transcoded(input, mark.startsWith('ff') ? 'utf-16le' : 'utf-16be');
  const name = encoding ?? unmarkedUtf16(opening);
  return name ? transcoded(input, name) : input;
}
