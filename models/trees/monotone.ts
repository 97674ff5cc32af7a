// Monotone constraints. Below a split of a constrained feature, no leaf on one side may pass a leaf on the other.
// Growth keeps the sides apart at the midpoint of their steps, and the last values meet wherever costs least.

/** The steps that a node's leaves may take. */
export interface Bounds {
  lower: number;
  upper: number;
}

/** A node of the tree that is being grown. */
export interface Branching {
  hessian: number;
  value: number;
  split?: { feature: number };
  children?: [Branching, Branching];
}

const BISECTIONS = 40;

export function boundedStep(gradient: number, curvature: number, { lower, upper }: Bounds): number {
  return Math.max(lower, Math.min(upper, -gradient / curvature));
}

/** Twice the fall in the loss. Within the bounds it is the usual G²/H. */
export function boundedGain(gradient: number, curvature: number, bounds: Bounds): number {
  const step = boundedStep(gradient, curvature, bounds);
  return -step * (2 * gradient + curvature * step);
}

/** The level at which clipping `low` from above and `high` from below changes their values least. */
function meetingLevel(low: Branching[], high: Branching[], from: number, to: number): number {
  for (let i = 0; i < BISECTIONS; i++) {
    const level = (from + to) / 2;
    let pull = 0;
    for (const { value, hessian } of low) pull += hessian * Math.max(0, value - level);
    for (const { value, hessian } of high) pull += hessian * Math.min(0, value - level);
    if (pull > 0) from = level;
    else to = level;
  }
  return from;
}

/** Clips the values of the leaves under `node` until they obey the constraints, and returns those leaves. */
export function enforceMonotone(node: Branching, monotone: Int8Array): Branching[] {
  if (!node.children || !node.split) return [node];
  const sides = node.children.map((child) => enforceMonotone(child, monotone));
  const direction = monotone[node.split.feature];
  const [low, high] = direction < 0 ? sides.toReversed() : sides;
  const top = Math.max(...low.map(({ value }) => value));
  const bottom = Math.min(...high.map(({ value }) => value));
  if (direction && top > bottom) {
    // Clipping keeps the order within each side, so the constraints further down still hold.
    const level = meetingLevel(low, high, bottom, top);
    for (const leaf of low) leaf.value = Math.min(leaf.value, level);
    for (const leaf of high) leaf.value = Math.max(leaf.value, level);
  }
  return sides.flat();
}
