// The JavaScript programs in a page of the manual.
import { readFileSync } from 'node:fs';

export interface Example {
  code: string;
  /** What the page says that it prints: the blocks of text that come straight after its code. */
  output: string;
}

/** A block that imports nothing continues the one before it. */
export function examplesIn(page: string): Example[] {
  const examples: Example[] = [];
  const blocks = readFileSync(page, 'utf8').matchAll(/^```js\n(.*?)^```\n(?:\n```text\n(.*?)^```)?/gms);
  for (const [, code, output = ''] of blocks) {
    const before = /^import /m.test(code) ? undefined : examples.pop();
    examples.push({ code: (before?.code ?? '') + code, output: (before?.output ?? '') + output });
  }
  return examples;
}
