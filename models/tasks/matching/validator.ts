import { secondsLeft, type WorkContext } from '../../core/context.js';
import { type CompiledNetwork, compileNetwork, type Weights } from '../../engine/index.js';
import type { Metrics } from '../../training/index.js';
import { assessRanking, withMismatches } from './assess.js';
import { type Calibration, calibrated, fitCalibration, UNCALIBRATED } from './calibration.js';
import { labelOf, type MatchGoal, shareOf } from './goal.js';
import { DEFAULT_TOP_K, logLoss, pairMetrics, RANKING_METRICS } from './metrics.js';
import type { MatcherNetworks } from './networks.js';
import { type Pairs, thinPairs } from './problem.js';
import { Scorer } from './scorer.js';
import type { Overlap } from './text/overlap.js';
import type { Tower } from './towers/tower.js';

const MOST_PAIRS = 2000;
const TIMED_PAIRS = 48;
/** The most of the time limit that one validation may take. */
const TIME_SHARE = 0.05;

interface Subject {
  tower: Tower;
  networks: MatcherNetworks;
  goal: MatchGoal;
  overlap?: Overlap;
  /** The metrics that the request names. */
  metrics: string[];
}

/** Scores weights on held-out pairs, after calibrating on them. */
export class Validator {
  /** Of the latest weights. */
  calibration: Calibration = UNCALIBRATED;

  private constructor(
    private readonly subject: Subject,
    private readonly graphs: CompiledNetwork[],
    public pairs: Pairs,
  ) {}

  static async open(subject: Subject, pairs: Pairs, { runtime }: Pick<WorkContext, 'runtime'>): Promise<Validator> {
    const { tower, head } = subject.networks;
    const graphs = [await compileNetwork(tower.network, tower.inputs, runtime)];
    if (head) graphs.push(await compileNetwork(head.network, head.inputs, runtime));
    return new Validator(subject, graphs, thinPairs(pairs, MOST_PAIRS));
  }

  /** Keeps as many pairs as the time limit can afford, and gives the seconds that a validation will take. */
  async fitToDeadline(weights: Weights, context: Pick<WorkContext, 'deadline'>): Promise<number> {
    if (context.deadline === Infinity) return 0;
    const all = this.pairs;
    this.pairs = thinPairs(all, TIMED_PAIRS);
    // The first run pays for allocation and for filling caches.
    await this.validate(weights);
    const start = performance.now();
    await this.validate(weights);
    const each = (performance.now() - start) / 1000 / this.pairs.labels.length;
    const affordable = Math.max(TIMED_PAIRS, Math.floor((TIME_SHARE * secondsLeft(context)) / each));
    this.pairs = thinPairs(all, affordable);
    return each * this.pairs.labels.length;
  }

  scorerOf(weights: Weights): Scorer {
    const { tower, overlap } = this.subject;
    const [towerGraph, headGraph] = this.graphs;
    return new Scorer({
      reading: tower.reading,
      tower: { shape: tower.shape, run: (inputs) => towerGraph.run(weights, inputs) },
      head: headGraph && ((inputs) => headGraph.run(weights, inputs)),
      overlap,
    });
  }

  async validate(weights: Weights, wanted: string[] = []): Promise<Metrics> {
    const { goal, metrics } = this.subject;
    const scorer = this.scorerOf(weights);
    const pairs = withMismatches(this.pairs, goal);
    const strengths = await scorer.strengths(pairs.queries, pairs.responses);
    const shares = pairs.labels.map((label) => shareOf(goal, label));
    this.calibration = fitCalibration(strengths, shares, pairs.weights);
    const predicted = strengths.map((strength) => calibrated(this.calibration, strength));
    const ranks = [...metrics, ...wanted].some((name) => RANKING_METRICS.includes(name));
    return {
      validation_loss: logLoss({ labels: shares, predicted, weights: pairs.weights }),
      ...pairMetrics(goal.kind, { ...pairs, predicted: predicted.map((share) => labelOf(goal, share)) }, true),
      ...(ranks && (await assessRanking(scorer, this.pairs, goal, DEFAULT_TOP_K)).metrics),
    };
  }

  async release(): Promise<void> {
    for (const graph of this.graphs) await graph.release();
  }
}
