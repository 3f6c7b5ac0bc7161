// The option `skipFooter`.
import type { Task } from '../../kernels/task.js';
import { Input } from '../bytes/input.js';
import type { MemoryLimit } from '../memory-limit.js';
import { carriageReturn, lineFeed } from '../text/splitter.js';

/** The text without its last `count` lines. A piece is held back until that many have started after it. */
export function withoutLastLines(input: Input, count: number, limit: MemoryLimit): Input {
  const held: { bytes: Buffer; starts: number[] }[] = [];
  let lines = 0;
  let heldBytes = 0;
  let previous = lineFeed;

  function hold(bytes: Buffer): void {
    const starts: number[] = [];
    for (let at = 0; at < bytes.length; previous = bytes[at++])
      if (previous === lineFeed || (previous === carriageReturn && bytes[at] !== lineFeed)) starts.push(at);
    held.push({ bytes, starts });
    lines += starts.length;
    heldBytes += bytes.length + 8 * starts.length;
    limit.require(heldBytes, 'the last lines');
  }

  function* read(): Task<Buffer | undefined> {
    while (held.length === 0 || lines - held[0].starts.length < count) {
      const bytes = yield* input.take();
      if (bytes) hold(bytes);
      else {
        const [first] = held.splice(0);
        return first?.bytes.subarray(0, first.starts[Math.max(0, lines - count)]);
      }
    }
    const { bytes, starts } = held.shift() as (typeof held)[number];
    lines -= starts.length;
    heldBytes -= bytes.length + 8 * starts.length;
    return bytes;
  }
  return new Input({ read });
}
