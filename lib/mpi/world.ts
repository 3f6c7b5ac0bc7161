// This process as a member of the job: its place, its share of the cores, and its exit.
import { cpuQuota } from '../kernels/cpu-limit.js';
import { info, setThreads } from '../kernels/info.js';
import { runSync } from '../kernels/runners.js';
import { place } from './addon.js';
import { Call, leave, rounds } from './call.js';
import { byEntries, reduceNumbers } from './reductions.js';
import { sent } from './wire.js';

export interface World {
  /** This process's number, from 0. */
  readonly rank: number;
  /** The number of ranks. */
  readonly size: number;
  /** So far: the reductions that this rank has taken part in, and the messages and bytes that it has sent. */
  traffic(): { reductions: number; messages: number; bytes: number };
}

/** Ranks on a host share its cores. All take the least share, because a kernel's bits depend on its thread count. */
function shareCores(): void {
  const share = Math.max(1, Math.floor(Math.min(place.cpusOnHost, cpuQuota()) / place.ranksOnHost));
  const isChosen = Number.parseInt(process.env.OMP_NUM_THREADS ?? '', 10) > 0;
  const own = Float64Array.of(isChosen ? info().threads : Math.min(info().threads, share));
  const least = byEntries(([lower], [upper]) => Float64Array.of(Math.min(lower, upper)));
  setThreads(runSync(reduceNumbers(new Call(), 'the start', own, least))[0]);
}

process.on('exit', (code) => leave(Number(process.exitCode ?? code)));
shareCores();

/** This process's place in the MPI job. */
export const world: World = Object.freeze({
  rank: place.rank,
  size: place.size,
  traffic: () => ({ reductions: rounds, ...sent }),
});
