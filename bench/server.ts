// The example service on loopback, while a 4000² randUTVAsync runs in the same process.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
// The service imports the package, and only jobs of one copy share its scheduler.
import { Matrix, randUTVAsync, svdAsync } from 'rankwise';
import { convert, gaussian, values, withSpectrum } from './gallery.js';
import { formatTime, median, table, timed } from './timing.js';

/** The times of `action`, repeated with pauses while `job` runs. */
async function during(
  job: Promise<unknown>,
  pause: number,
  action: () => Promise<unknown>,
): Promise<number[]> {
  let running = true;
  const times: number[] = [];
  void job.finally(() => {
    running = false;
  });
  while (running) {
    times.push(await timed(action));
    await setTimeout(pause);
  }
  return times;
}

function row(name: string, times: number[]): string[] {
  const sorted = times.toSorted((a, b) => a - b);
  return [
    name,
    String(times.length),
    ...[median(times), sorted[Math.floor(0.99 * times.length)], sorted[times.length - 1]].map(formatTime),
  ];
}

async function abortDelay(A: Matrix, after: number): Promise<number> {
  const controller = new AbortController();
  const job = randUTVAsync(A, { signal: controller.signal }).catch(() => undefined);
  await setTimeout(after);
  controller.abort();
  return timed(() => job);
}

export async function measureServer(): Promise<string> {
  const { createService } = await import(pathToFileURL('examples/pca-service.js').href);
  const server: Server = createService().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const base = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const body = convert(gaussian(2000, 768), 'float32', 'row').data as Float32Array<ArrayBuffer>;
  await (await fetch(`${base}/fit?features=768&components=50`, { method: 'POST', body })).json();
  const client = fork(new URL('server-client.js', import.meta.url), [base]);
  await once(client, 'message');

  const [A, small] = [
    gaussian(4000, 4000),
    withSpectrum(
      2000,
      400,
      values(400, (i) => 1 / i),
    ),
  ].map((M) => Matrix.wrap(M.data, M.rows, M.cols, { order: M.order }));
  const otherJob = () => svdAsync(small, { rank: 5 });
  const alone = await during(setTimeout(500), 10, otherJob);
  const delays = monitorEventLoopDelay({ resolution: 1 });
  delays.enable();
  client.send('start');
  const big = timed(() => randUTVAsync(A));
  const [reads, others] = await Promise.all([
    during(big, 10, () => readFile('package.json')),
    during(big, 300, otherJob),
  ]);
  delays.disable();
  client.send('stop');
  const [requests] = (await once(client, 'message')) as [number[]];
  server.close();

  const aborts = [];
  for (const after of [50, 200, 500, 1000, 2000, 3000]) aborts.push(await abortDelay(A, after));
  const loop = [delays.percentile(50), delays.percentile(99), delays.max].map((nanoseconds) =>
    formatTime(nanoseconds / 1e6),
  );
  return `The factorization took ${formatTime(await big)} under this load.\n\n${table([
    ['Meanwhile', 'Samples', 'Median', '99th percentile', 'Worst'],
    ['Event-loop delay, with its 1 ms timer', String(delays.count), ...loop],
    row('`fs.readFile`', reads),
    row('One-row transform over HTTP, 768 × 50', requests),
    row('`svdAsync`, 2000 × 400, rank 5', others),
    row('The same with no other job', alone),
    row('From abort to rejection', aborts),
  ])}`;
}
