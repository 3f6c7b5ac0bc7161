import { observeKernels } from '#lib/kernels/runners.js';

/** How many times each kernel ran during `action`. */
export function kernelsRunBy(action) {
  const counts = {};
  observeKernels((name) => {
    counts[name] = (counts[name] ?? 0) + 1;
  });
  try {
    action();
  } finally {
    observeKernels(undefined);
  }
  return counts;
}
