// Remembers how long batches took in a worker, to tell which are cheaper to run than to send there.

const RUNS_TO_TRUST = 3;
/** The longest that one inline batch should hold the event loop, in units of the cost allowed for one request. */
const BATCH_ALLOWANCE = 4;
/** Inline runs cannot be timed apart from the event loop's other work, so now and then one goes to a worker. */
const REMEASURE_MS = 1000;
/** A run this long, of a kind that is usually cheap, shows that the cost depends on the values. */
const SURPRISE_SECONDS = 0.05;
/** Inline runs then pause for this many times as long, so that surprises hold the event loop 5% of the time at most. */
const PAUSE_FACTOR = 20;
const MOST_KINDS = 256;

interface Cost {
  seconds: number;
  /** The round trip to the worker, less the run. */
  hopSeconds: number;
  runs: number;
  measureTime: number;
}

/** Batches of one kind have the same key, and sizes within a factor of two. */
export function kindOf(key: string, bytes: number): string {
  return `${32 - Math.clz32(bytes)} ${key}`;
}

/** Cold caches often slow a run and nothing speeds one up, so an estimate falls fast and rises slowly. */
function updated(estimate: number, measured: number): number {
  return estimate + (measured < estimate ? (measured - estimate) / 2 : Math.min(measured - estimate, estimate) / 8);
}

export class RunCosts {
  private readonly costs = new Map<string, Cost>();
  private pausedUntil = 0;

  /** `allowedSeconds` a request always counts as cheap, whatever the hop is measured at. */
  constructor(private readonly allowedSeconds: number) {}

  isCheap(kind: string, requests: number, now: number): boolean {
    const cost = this.costs.get(kind);
    if (!cost || cost.runs < RUNS_TO_TRUST || now < this.pausedUntil) return false;
    const allowed = Math.min(Math.max(this.allowedSeconds * requests, cost.hopSeconds), this.mostSeconds);
    return now - cost.measureTime < REMEASURE_MS && cost.seconds <= allowed;
  }

  recordInWorker(kind: string, seconds: number, hopSeconds: number, now: number): void {
    let cost = this.costs.get(kind);
    if (!cost) {
      if (this.costs.size >= MOST_KINDS) this.costs.clear();
      cost = { seconds, hopSeconds, runs: 0, measureTime: now };
      this.costs.set(kind, cost);
    }
    if (cost.seconds <= this.mostSeconds) this.noteSurprise(seconds, now);
    cost.seconds = updated(cost.seconds, seconds);
    cost.hopSeconds = updated(cost.hopSeconds, hopSeconds);
    cost.runs++;
    cost.measureTime = now;
  }

  noteSurprise(seconds: number, now: number): void {
    if (seconds > SURPRISE_SECONDS) this.pausedUntil = now + PAUSE_FACTOR * seconds * 1000;
  }

  private get mostSeconds(): number {
    return this.allowedSeconds * BATCH_ALLOWANCE;
  }
}
