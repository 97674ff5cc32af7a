export const SCHEDULES = ['constant', 'linear', 'cosine', 'exponential', 'step'] as const;

/** How the learning rate changes as training goes from progress 0 to progress 1. */
export interface Schedule {
  kind: (typeof SCHEDULES)[number];
  /** The share of training in which the rate rises from zero. */
  warmup?: number;
  /** The share of the rate that is left at the end: 0 by default, and 0.01 for `exponential` and `step`. */
  floor?: number;
}

export function rateFactor({ kind, warmup = 0, floor }: Schedule, progress: number): number {
  if (progress < warmup) return progress / warmup;
  const done = warmup < 1 ? Math.min(1, (progress - warmup) / (1 - warmup)) : 0;
  const towardFloor = (left: number): number => (floor ?? 0) + (1 - (floor ?? 0)) * left;
  switch (kind) {
    case 'constant':
      return 1;
    case 'linear':
      return towardFloor(1 - done);
    case 'cosine':
      return towardFloor((1 + Math.cos(Math.PI * done)) / 2);
    case 'exponential':
      return (floor ?? 0.01) ** done;
    case 'step':
      return (floor ?? 0.01) ** (done < 0.5 ? 0 : done < 0.75 ? 0.5 : 1);
  }
}
