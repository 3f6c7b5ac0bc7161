// The binomial tree. It reaches P nodes in ⌈log₂ P⌉ steps, and each of its merges joins two neighbouring runs of nodes.

export interface Node {
  parent: number | undefined;
  /** The nearest comes first. */
  children: number[];
}

/** A node stands for as many nodes as its lowest set bit says. The root is 0. */
export function binomialTree(node: number, size: number): Node {
  const span = node === 0 ? size : node & -node;
  const children: number[] = [];
  for (let step = 1; step < span && node + step < size; step *= 2) children.push(node + step);
  return { parent: node === 0 ? undefined : node - span, children };
}
