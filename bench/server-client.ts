// Loads the example service from another process, between the messages 'start' and 'stop'.
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';

const body = JSON.stringify(Array.from({ length: 768 }, (_, j) => Math.sin(j)));

async function request(): Promise<number> {
  const start = performance.now();
  const response = await fetch(`${process.argv[2]}/transform`, { method: 'POST', body });
  if (!response.ok) throw new Error(await response.text());
  await response.json();
  return performance.now() - start;
}

for (let i = 0; i < 1000; i++) await request();
process.send?.('ready');
await once(process, 'message');
let stopped = false;
process.once('message', () => {
  stopped = true;
});
const times: number[] = [];
while (!stopped && times.length < 20_000) {
  times.push(await request());
  await setTimeout(5);
}
process.send?.(times, () => process.exit());
