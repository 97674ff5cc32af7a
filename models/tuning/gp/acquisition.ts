import { lbfgs } from '../../math/lbfgs.js';
import type { Random } from '../../support/random.js';
import type { Point, Space } from '../space.js';

/** The acquisition value of a point, and its gradient by the point's coordinates. Below `toBeat` it may be −∞. */
export type Acquisition = (point: Point, gradient?: Float64Array, toBeat?: number) => number;

interface Candidate {
  point: Point;
  utility: number;
}

/** How many points are drawn anywhere and near the best so far, and how many of each are climbed. */
const THOROUGH = { anywhere: { draws: 200, climbs: 3 }, nearby: { draws: 60, climbs: 2 } };
const BRISK = { anywhere: { draws: 60, climbs: 1 }, nearby: { draws: 20, climbs: 1 } };
const MOST_ROUNDS = 4;
const MOST_CHOICES_TRIED = 16;
const CLIMB = { evaluations: 25, firstStep: 0.02, tolerance: 1e-3 };

/** Finds the point of highest acquisition value: the best of many draws, each of the leaders climbed to its peak. */
export class AcquisitionSearch {
  constructor(
    private readonly space: Space,
    private readonly acquisition: Acquisition,
    private readonly isTaken: (point: Point) => boolean,
    private readonly random: Random,
  ) {}

  /** `leaders` are the best points so far. Undefined if every point that was looked at is taken. */
  *run(leaders: Point[], thorough: boolean): Generator<void, Point | undefined> {
    const { space, random } = this;
    const { anywhere, nearby } = thorough ? THOROUGH : BRISK;
    const starts = [
      ...(yield* this.bestOf(anywhere.draws, anywhere.climbs, () => space.sample(random))),
      ...(yield* this.bestOf(nearby.draws, nearby.climbs, () => this.near(random.pick(leaders)))),
    ];
    let best: Candidate | undefined;
    for (const start of starts) {
      const peak = yield* this.climb(start);
      if (peak.utility > (best?.utility ?? -Infinity)) best = peak;
    }
    return best?.point;
  }

  private rate(point: Point, toBeat = -Infinity): Candidate {
    const utility = this.acquisition(point, undefined, toBeat);
    return { point, utility: utility > toBeat && !this.isTaken(point) ? utility : -Infinity };
  }

  private *bestOf(count: number, kept: number, draw: () => Point): Generator<void, Candidate[]> {
    let best: Candidate[] = [];
    for (let i = 0; i < count; i++) {
      const candidate = this.rate(draw(), best[kept - 1]?.utility);
      if (candidate.utility > -Infinity)
        best = [...best, candidate].sort((a, b) => b.utility - a.utility).slice(0, kept);
      if (i % 16 === 0) yield;
    }
    return best;
  }

  private near(point: Point): Point {
    const { random, space } = this;
    const reach = 0.3 * 0.03 ** random.uniform();
    return space.build((axis, index) => {
      if (Number.isNaN(point[index])) return axis.sample(random);
      if (axis.kind === 'range') return axis.snap(point[index] + reach * random.normal());
      return random.uniform() < reach ? axis.sample(random) : point[index];
    });
  }

  /** Follows the gradient along all ranges as if they had no steps, then takes turns on discrete and continuous axes. */
  private *climb(start: Candidate): Generator<void, Candidate> {
    let best = yield* this.slide(start, true);
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const hopped = yield* this.hop(best);
      if (hopped === best && round > 0) break;
      if (this.space.axes.some(({ size }) => size < Infinity)) best = yield* this.slide(hopped, false);
    }
    return best;
  }

  private *slide(start: Candidate, alongSteps: boolean): Generator<void, Candidate> {
    const { axes } = this.space;
    const moves = axes.map(
      (axis, index) =>
        axis.kind === 'range' && !Number.isNaN(start.point[index]) && (alongSteps || axis.size === Infinity),
    );
    if (!moves.includes(true)) return start;
    const pointAt = (x: Float64Array): Point => start.point.map((fixed, index) => (moves[index] ? x[index] : fixed));
    const cost = (x: Float64Array, gradient: Float64Array): number => {
      const utility = this.acquisition(pointAt(x), gradient);
      for (let index = 0; index < x.length; index++) gradient[index] *= moves[index] ? -1 : 0;
      return -utility;
    };
    const bounds = { lower: axes.map(() => 0), upper: axes.map(() => 1) };
    const from = Float64Array.from(start.point, (coordinate, index) => (moves[index] ? coordinate : 0));
    const reached = pointAt(yield* lbfgs(cost, from, { bounds, ...CLIMB }));
    const snapped = this.space.build((axis, index) =>
      axis.kind === 'range' ? axis.snap(reached[index]) : reached[index],
    );
    const end = this.rate(snapped, start.utility);
    return end.utility > start.utility ? end : start;
  }

  /** Tries the other choices, and the neighbouring steps, one axis at a time. */
  private *hop(start: Candidate): Generator<void, Candidate> {
    const { space, random } = this;
    let best = start;
    for (const [index, axis] of space.axes.entries()) {
      const here = best.point[index];
      if (axis.size === Infinity || Number.isNaN(here)) continue;
      const choice = (_: unknown, k: number): number => (axis.size > MOST_CHOICES_TRIED ? axis.sample(random) : k);
      const others =
        axis.kind === 'range'
          ? [-1, 1].map((by) => axis.neighbour(here, by))
          : Array.from({ length: Math.min(axis.size, MOST_CHOICES_TRIED) }, choice);
      for (const other of others.filter((coordinate) => coordinate !== here)) {
        const candidate = this.rate(space.complete(best.point.with(index, other), random), best.utility);
        if (candidate.utility > best.utility) best = candidate;
      }
      yield;
    }
    return best;
  }
}
