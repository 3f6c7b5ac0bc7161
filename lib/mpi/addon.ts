// Loads the MPI addon and starts MPI. Nothing outside this folder touches it.
import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import { fileURLToPath } from 'node:url';
import { isMainThread } from 'node:worker_threads';
import { outOfRange } from '../core/errors.js';

/** mpi/addon.cc says what each does. −1 means "not yet". */
interface MpiAddon {
  start(timeout: number): { rank: number; size: number; ranksOnHost: number; cpusOnHost: number };
  probe(from: number): number;
  send(to: number, bytes: Uint8Array): void;
  sendEmpty(to: number): void;
  receive(from: number, bytes: Uint8Array): void;
  finish(): number;
  rest(milliseconds: number): void;
  loss(): { rank: number; witness: number } | undefined;
  stop(): void;
  abortAtExit(code: number): void;
}

function unavailable(message: string, cause?: unknown): Error {
  return Object.assign(new Error(`rankwise/mpi ${message}`, cause ? { cause } : {}), {
    code: 'ERR_NATIVE_ADDON',
  });
}

/** Many builds of MPI send through UCX, which reads its settings when it is loaded. */
function configureUcx(): void {
  const { env } = process;
  // Its test of its memory hooks grows the heap and shrinks it again. If V8's code lies right above the heap, only the
  // shrinking succeeds, and memory that is in use is gone.
  env.UCX_MEM_EVENTS ??= 'no';
  // It would drop a silent TCP connection after half a minute, and MPICH 5.0 crashes in the next send on that.
  // It warns of a setting for a transport that it does not use.
  if (env.UCX_TLS?.includes('tcp') ?? true) env.UCX_TCP_KEEPIDLE ??= 'inf';
}

function load(): MpiAddon {
  if (!isMainThread) throw unavailable('works on the main thread only, and this is a Worker');
  // Both the modules and the bundle lie two folders below the package's root.
  const [path, script] = ['build/mpi.node', 'mpi/build.mjs'].map((name) =>
    fileURLToPath(new URL(`../../${name}`, import.meta.url)),
  );
  const advice = `Install MPI (Debian: libopenmpi-dev and openmpi-bin), then run: node ${script}`;
  if (!existsSync(path)) throw unavailable(`has not been built. ${advice}`);
  configureUcx();
  const module = { exports: {} };
  try {
    // Open MPI's plug-ins can expect libmpi's symbols in the global scope, where `require` would not put them.
    process.dlopen(module, path, constants.dlopen.RTLD_LAZY | constants.dlopen.RTLD_GLOBAL);
  } catch (cause) {
    throw unavailable(`could not load its addon (${(cause as Error).message}). ${advice}`, cause);
  }
  return module.exports as MpiAddon;
}

function readTimeout(): number {
  const setting = process.env.RANKWISE_MPI_TIMEOUT || '60';
  if (Number(setting) >= 1) return Number(setting);
  throw outOfRange('RANKWISE_MPI_TIMEOUT', 'a number of seconds from 1 to Infinity', setting);
}

/** The seconds after which a rank that is awaited and answers no ping is given up. */
export const timeout = readTimeout();

export const mpi = load();

/** This process's place in the job. */
export const place = mpi.start(timeout);
