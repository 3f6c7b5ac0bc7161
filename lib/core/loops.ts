// Conversions and checks of a caller's data, written so that an async call can do them a slice at a time.

/** A loop from 0 to `length`, which may be run whole or in consecutive ranges. A step costs as much as `cost` entries. */
export type Loop = [length: number, work: (start: number, end: number) => void, cost?: number];

/** Yields its loops, each of which has run when it resumes. Before it copies an input, it yields the count of its entries. */
export type Loops<T> = Generator<Loop | number, T, void>;

export function atOnce<T>(loops: Loops<T>): T {
  for (;;) {
    const { done, value } = loops.next();
    if (done) return value;
    if (typeof value !== 'number') value[1](0, value[0]);
  }
}

/** A loop over the entries of `count` lines of one length. `work` gets a line, and a range within it. */
export function overLines(
  count: number,
  length: number,
  work: (line: number, from: number, to: number) => void,
): Loop {
  const range = (start: number, end: number) => {
    for (let line = Math.floor(start / length); line * length < end; line++)
      work(line, Math.max(0, start - line * length), Math.min(length, end - line * length));
  };
  // Starting on a line costs about as much as eight entries.
  return [count * length, range, 1 + 8 / Math.max(1, length)];
}
