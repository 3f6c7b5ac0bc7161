// Loads the MPI addon and starts MPI. Nothing outside this folder touches it.
import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import { fileURLToPath } from 'node:url';
import { isMainThread } from 'node:worker_threads';

/** mpi/addon.cc says what each does. −1 means "not yet". */
interface MpiAddon {
  start(): { rank: number; size: number; ranksOnHost: number; cpusOnHost: number };
  probe(from: number, wait: boolean): number;
  send(to: number, bytes: Uint8Array): void;
  sendEmpty(to: number): void;
  receive(from: number, bytes: Uint8Array): void;
  finish(wait: boolean): number;
  stop(): void;
  abortAtExit(code: number): void;
}

function unavailable(message: string, cause?: unknown): Error {
  return Object.assign(new Error(`rankwise/mpi ${message}`, cause ? { cause } : {}), {
    code: 'ERR_NATIVE_ADDON',
  });
}

function load(): MpiAddon {
  if (!isMainThread) throw unavailable('works on the main thread only, and this is a Worker');
  // Both the modules and the bundle lie two folders below the package's root.
  const [path, script] = ['build/mpi.node', 'mpi/build.mjs'].map((name) =>
    fileURLToPath(new URL(`../../${name}`, import.meta.url)),
  );
  const advice = `Install MPI (Debian: libopenmpi-dev and openmpi-bin), then run: node ${script}`;
  if (!existsSync(path)) throw unavailable(`has not been built. ${advice}`);
  const module = { exports: {} };
  try {
    // Open MPI's plug-ins can expect libmpi's symbols in the global scope, where `require` would not put them.
    process.dlopen(module, path, constants.dlopen.RTLD_LAZY | constants.dlopen.RTLD_GLOBAL);
  } catch (cause) {
    throw unavailable(`could not load its addon (${(cause as Error).message}). ${advice}`, cause);
  }
  return module.exports as MpiAddon;
}

export const mpi = load();

/** This process's place in the job. */
export const place = mpi.start();
