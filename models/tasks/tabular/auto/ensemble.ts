import { LoadedMembers } from '../../../automl/loaded-members.js';
import { addWeighted } from '../../../automl/selection.js';
import type { Runtime } from '../../../core/context.js';
import type { Predictor } from '../../../core/predictor.js';
import { findLoader } from '../../../core/registry.js';
import type { Features } from '../../../data/features/pipeline.js';
import { type TableState, tablePredictor } from '../answers.js';
import type { ColumnEncoder, Scorer } from '../definition.js';
import { withColumns } from '../derived/pair-features.js';
import { explainScorer } from '../effects.js';
import { Embedder } from '../embeddings/embedder.js';
import { type ExplainRequest, type Explanation, mapExplanation, weightedSum } from '../explain/explanation.js';
import { shareOfWalks } from '../explain/sampling.js';
import { type Goal, isClassification, outputWidth } from '../goal.js';
import { type Learned, loadLearner } from '../learner.js';
import { type Calibration, calibrate } from './calibration.js';
import { memberModel } from './member-model.js';

/** How a stacked member's features are made of other members' outputs. */
export interface Stacking {
  members: string[];
  /** Whether the table's own features come first. */
  withFeatures: boolean;
}

export interface SavedMember {
  name: string;
  estimator: string;
  /** One for each fold, whose outputs are averaged, or a single one that learned from every row. */
  models: Learned[];
  calibration?: Calibration;
  stacking?: Stacking;
  /** Its share of the ensemble. A member with none is kept to be served alone. */
  weight: number;
}

export interface EnsembleState extends TableState {
  /** For the members that read embeddings. */
  encoders?: ColumnEncoder[];
  members: SavedMember[];
  calibration?: Calibration;
}

/** Probabilities enter as log odds, kept finite. */
export const LEAST_PROBABILITY = 0.003;

export function stackedFeatures(goal: Goal, stacking: Stacking, features: Features, outputs: Float64Array[]): Features {
  const { rowCount } = features;
  const width = outputWidth(goal);
  const log = (probability: number): number => Math.log(probability + LEAST_PROBABILITY);
  const columns = outputs.flatMap((own) =>
    Array.from({ length: goal.kind === 'binary' ? 1 : width }, (_, k) =>
      new Float32Array(rowCount).map((_value, row) => {
        const value = own[row * width + k];
        return isClassification(goal) ? log(value) - log(1 - value) : value;
      }),
    ),
  );
  return withColumns(stacking.withFeatures ? features : { rowCount, columns: [], categoryCounts: [] }, columns);
}

function calibrateExplanation(calibration: Calibration | undefined, explanation: Explanation): Explanation {
  if (!calibration) return explanation;
  // Half a step off the path can take a tiny probability below zero.
  const least = calibration.kind === 'classes' ? 0 : -Infinity;
  return mapExplanation(explanation, (outputs) =>
    calibrate(
      calibration,
      outputs.map((value) => Math.max(least, value)),
    ),
  );
}

async function disposeAll(scorers: Scorer[]): Promise<void> {
  for (const scorer of scorers) await scorer.dispose?.();
}

async function loadFolds({ estimator, models }: SavedMember, goal: Goal, runtime: Runtime): Promise<Scorer[]> {
  const scorers: Scorer[] = [];
  try {
    for (const learned of models) scorers.push(await loadLearner(memberModel(estimator), learned, goal, runtime));
    return scorers;
  } catch (error) {
    await disposeAll(scorers);
    throw error;
  }
}

/** A loaded ensemble. A member is opened when it is first needed. */
export class Ensemble implements Scorer {
  private readonly members: Map<string, SavedMember>;
  private readonly loaded: LoadedMembers<SavedMember, Scorer[]>;
  private readonly embedder: Embedder;

  constructor(
    private readonly state: EnsembleState,
    runtime: Runtime,
  ) {
    this.members = new Map(state.members.map((member) => [member.name, member]));
    this.loaded = new LoadedMembers((member) => loadFolds(member, state.goal, runtime), disposeAll);
    this.embedder = new Embedder(state.encoders ?? [], runtime);
  }

  /** Whether it, or a member that it is stacked on, reads embeddings. */
  private embeds({ estimator, stacking }: SavedMember): boolean {
    if (!this.state.encoders) return false;
    const below = stacking?.members.some((name) => this.embeds(this.members.get(name) as SavedMember));
    return below || memberModel(estimator).readsEmbeddings === true;
  }

  private async embeddedFor(member: SavedMember, request: ExplainRequest): Promise<ExplainRequest> {
    if (!this.embeds(member)) return request;
    return { ...request, features: await this.embedder.withEmbeddings(request.features) };
  }

  /** `known` holds the outputs that have been computed for these rows, by member. */
  async predictMember(
    name: string,
    features: Features,
    known = new Map<string, Float64Array>(),
  ): Promise<Float64Array> {
    const found = known.get(name);
    if (found) return found;
    const { goal } = this.state;
    const member = this.members.get(name) as SavedMember;
    const below: Float64Array[] = [];
    for (const other of member.stacking?.members ?? []) below.push(await this.predictMember(other, features, known));
    const own = this.embeds(member) ? await this.embedder.withEmbeddings(features) : features;
    const inputs = member.stacking ? stackedFeatures(goal, member.stacking, own, below) : own;
    const scorers = await this.loaded.open(member);
    const mean = new Float64Array(features.rowCount * outputWidth(goal));
    for (const scorer of scorers) addWeighted(mean, 1 / scorers.length, await scorer.predict(inputs));
    const outputs = calibrate(member.calibration, mean);
    known.set(name, outputs);
    return outputs;
  }

  async predict(features: Features): Promise<Float64Array> {
    const known = new Map<string, Float64Array>();
    const sum = new Float64Array(features.rowCount * outputWidth(this.state.goal));
    for (const { name, weight } of this.state.members) {
      if (weight > 0) addWeighted(sum, weight, await this.predictMember(name, features, known));
    }
    return calibrate(this.state.calibration, sum);
  }

  /** One member, as a scorer of its own. A stacked one has no exact explanation, so that is sampled. */
  private member(name: string): Scorer {
    const member = this.members.get(name) as SavedMember;
    const explain = async (given: ExplainRequest): Promise<Explanation> => {
      const request = await this.embeddedFor(member, given);
      const scorers = await this.loaded.open(member);
      const folds: [number, Explanation][] = [];
      for (const [i, scorer] of scorers.entries()) {
        folds.push([1 / scorers.length, await explainScorer(scorer, shareOfWalks(request, i, scorers.length))]);
      }
      return calibrateExplanation(member.calibration, weightedSum(folds));
    };
    return { predict: (features) => this.predictMember(name, features), ...(!member.stacking && { explain }) };
  }

  async explain(request: ExplainRequest): Promise<Explanation> {
    const parts: [number, Explanation][] = [];
    for (const member of this.state.members.filter(({ weight }) => weight > 0)) {
      const own = await this.embeddedFor(member, request);
      parts.push([member.weight, await explainScorer(this.member(member.name), own)]);
    }
    return calibrateExplanation(this.state.calibration, weightedSum(parts));
  }

  async dispose(): Promise<void> {
    await this.loaded.dispose();
    await this.embedder.dispose();
  }

  /** Looks for every member's code now, so that a missing plug-in fails the load and not a request. */
  static async load(state: EnsembleState, runtime: Runtime): Promise<Predictor> {
    const ensemble = new Ensemble(state, runtime);
    const { members } = state;
    for (const { estimator } of members) findLoader('tabular', estimator);
    const weighted = members.filter(({ weight }) => weight > 0);
    const used = members.filter((member) =>
      weighted.some((other) => other === member || other.stacking?.members.includes(member.name)),
    );
    await ensemble.loaded.openAll(used);
    if (used.some((member) => ensemble.embeds(member))) await ensemble.embedder.open();
    const alone = new Map(members.map(({ name }) => [name, ensemble.member(name)]));
    return tablePredictor(state, ensemble, { keepSource: true, members: alone });
  }
}
