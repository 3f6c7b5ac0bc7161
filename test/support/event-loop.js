// Shows that an async call does not block, without timing it.
import { nextTick } from 'node:process';
import { expect, vi } from 'vitest';
import { addon } from '#lib/kernels/addon.js';
import { observeKernels } from '#lib/kernels/runners.js';
import { kernelsRunBy } from './trace.js';

/**
 * Resolves once the queues of promises and of ticks have run dry, so that only the event loop can resume what still waits.
 * An immediate would not do, because a kernel may report back earlier in the same turn.
 */
async function queuesDrained() {
  for (let i = 0; i < 100; i++) await new Promise(nextTick);
}

/** `twin` hands over every kernel that `sync` runs, and returns to the event loop between the first of them and its end. */
export async function expectLoopLeftFree(sync, twin) {
  const kernels = Object.values(kernelsRunBy(sync)).reduce((sum, count) => sum + count, 0);
  const blocking = [];
  let handedOver = 0;
  let turned = false;

  const { submit } = addon;
  const spy = vi.spyOn(addon, 'submit').mockImplementation((...call) => {
    if (handedOver++ === 0) queuesDrained().then(() => (turned = true));
    return submit(...call);
  });
  observeKernels((name) => blocking.push(name));
  try {
    await twin();
  } finally {
    observeKernels(undefined);
    spy.mockRestore();
  }

  expect(blocking, 'kernels run on the calling thread').toEqual([]);
  expect(handedOver, 'kernels handed over').toBe(kernels);
  expect(turned, 'the event loop turned').toBe(true);
}
