// The example service under node:cluster: fits in the background, and single rows in the foreground.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import { convert, gaussian } from './gallery.js';
import { formatTime, median, table } from './timing.js';

const [seconds, fitters, rows, features] = [12, 4, 10_000, 384];

/** Each request has a connection of its own, so that the cluster deals them out. Gives its time. */
async function post(url: string, body: Uint8Array | string): Promise<number> {
  const start = performance.now();
  const [response] = await once(request(url, { method: 'POST', agent: false }).end(body), 'response');
  const text = Buffer.concat(await response.toArray()).toString();
  if (response.statusCode !== 200) throw new Error(text);
  return performance.now() - start;
}

const peakOf = (pid: string): number =>
  1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]);

async function measure(processes: number, data: Uint8Array): Promise<string[]> {
  const service = spawn(process.execPath, ['examples/pca-service.js', '0', `${processes}`], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  try {
    const [pids, urls]: string[][] = [[], []];
    for await (const line of createInterface(service.stdout)) {
      const [, pid, url] = /^Process (\d+) listens on (.*)$/.exec(line) ?? [];
      urls.push(url);
      if (pids.push(pid) === processes) break;
    }
    const row = JSON.stringify(Array.from({ length: features }, (_, j) => Math.sin(j)));
    const fit = () => post(`${urls[0]}/fit?features=${features}&components=32`, data);
    const transform = () => post(`${urls[0]}/transform`, row);
    for (let i = 0; i < 2 * processes; i++) await fit();
    for (let i = 0; i < 200 * processes; i++) await transform();

    const start = performance.now();
    const repeat = async (action: () => Promise<number>, pause: number) => {
      const times: number[] = [];
      for (; performance.now() - start < 1000 * seconds; await setTimeout(pause)) times.push(await action());
      return times.sort((a, b) => a - b);
    };
    const [singles, ...fits] = await Promise.all([
      repeat(transform, 5),
      ...Array.from({ length: fitters }, () => repeat(fit, 0)),
    ]);
    const peak = pids.reduce((sum, pid) => sum + peakOf(pid), 0);
    return [
      `${processes}`,
      ((1000 * fits.flat().length) / (performance.now() - start)).toFixed(1),
      formatTime(median(singles)),
      formatTime(singles[Math.floor(0.99 * singles.length)]),
      `${Math.round(peak / 1e6)} MB`,
    ];
  } finally {
    service.kill();
    await once(service, 'exit');
  }
}

export async function measureCluster(): Promise<string> {
  const data = new Uint8Array(convert(gaussian(rows, features), 'float32', 'row').data.buffer);
  const lines = [['Processes', 'Fits a second', 'One row, median', '99th percentile', 'Sum of their peaks']];
  for (const processes of [1, 2, 4]) lines.push(await measure(processes, data));
  return table(lines);
}
