// Descriptions of matrices that do not exist.
const described =
  (storage) =>
  (rows, cols, dtype = 'float64') => ({ rows, cols, dtype, storage });

export const dense = described({ kind: 'dense' });
export const operator = described({ kind: 'operator' });
export const sharded = described({ kind: 'dense', longestShard: 100 });
export const sparse = (rows, cols, nonzeros) => described({ kind: 'sparse', nonzeros })(rows, cols);
/** `memory` is in entries. */
export const disk = (rows, cols, memory) => described({ kind: 'disk', memory, onePass: true })(rows, cols);
