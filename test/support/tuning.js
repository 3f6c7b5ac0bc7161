// Moves thresholds that are fitted to speed, so that small matrices take the ways meant for large ones.
import { tuning } from '#lib/kernels/tuning.js';

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

export const everyOrder = mapValues(tuning.bandOrder, (orders) => mapValues(orders, () => 1));

/** Returns the function that undoes the changes. */
export function changeTuning(changes) {
  const before = { ...tuning };
  Object.assign(tuning, changes);
  return () => Object.assign(tuning, before);
}

export function withTuning(changes, action) {
  const restore = changeTuning(changes);
  try {
    return action();
  } finally {
    restore();
  }
}
