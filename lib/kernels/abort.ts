// Waits that a signal can end.

/** A signal has one listener of ours, because adding another takes time in proportion to those that it has. */
const watched = new WeakMap<AbortSignal, { waits: Set<() => void>; listener(): void }>();

const reasonOf = (signal: AbortSignal): unknown =>
  signal.reason ?? new DOMException('This operation was aborted', 'AbortError');

export function stopIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw reasonOf(signal);
}

/** Returns a function that ends the watch. */
function watch(signal: AbortSignal, onAbort: () => void): () => void {
  const { waits, listener } = watched.get(signal) ?? {
    waits: new Set<() => void>(),
    listener() {
      for (const wait of waits) wait();
    },
  };
  if (waits.size === 0) {
    watched.set(signal, { waits, listener });
    signal.addEventListener('abort', listener);
  }
  waits.add(onAbort);
  return () => {
    waits.delete(onAbort);
    if (waits.size === 0) signal.removeEventListener('abort', listener);
  };
}

/** Settles as `pending` does, or rejects as soon as `signal` aborts. */
export function untilAborted<T>(pending: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return pending;
  return new Promise((resolve, reject) => {
    const abort = () => {
      unwatch();
      reject(reasonOf(signal));
    };
    const unwatch = watch(signal, abort);
    pending.finally(unwatch).then(resolve, reject);
    if (signal.aborted) abort();
  });
}
