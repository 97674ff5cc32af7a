import { Budget } from '../../core/budget.js';
import { warn } from '../../core/context.js';
import type { FitContext } from '../../core/estimator.js';
import type { FitSummary, Fitted } from '../../core/predictor.js';
import type { MetricInfo } from '../../core/task.js';
import { exportNetwork, initialWeights, planNetwork, type Weights } from '../../engine/index.js';
import { spreadRows } from '../../math/indices.js';
import { chunksOf } from '../../pretrained/encoders/batches.js';
import { hasPrompts } from '../../pretrained/encoders/encoder.js';
import { countOddTexts, type Entry, EntryList, oddTextWarnings } from '../../pretrained/encoders/entries.js';
import { deriveSeed, Random } from '../../support/random.js';
import { trainNetwork } from '../../training/index.js';
import { HardNegatives } from './hard-negatives.js';
import type { Settings } from './hyperparameters.js';
import { knownMatches } from './known-matches.js';
import { matchingLoss } from './loss.js';
import type { MatcherState } from './matcher.js';
import { Memo, mostCachedBytes } from './memo.js';
import { DEFAULT_METRICS, metricsFor } from './metrics.js';
import { type Design, matcherNetworks, type Network } from './networks.js';
import { pairBatches } from './pair-batches.js';
import { matcherSignature } from './predictor.js';
import { holdOutPairs, type MatchingProblem, type Pairs, pairsOf } from './problem.js';
import { overlapOf } from './text/overlap.js';
import { fitRarity, rarityLookup, wordsOf } from './text/words.js';
import { fetchEncoder } from './towers/frozen.js';
import type { Tower, TowerBuilder } from './towers/tower.js';
import { Validator } from './validator.js';

const MOST_VOCABULARY_TEXTS = 50_000;
const MOST_DEFAULT_EPOCHS = 200;
/** About a second of work. */
const CACHED_AT_ONCE = { text: 256, image: 8 };
/** Entries that are not encoded within this share of the time are encoded when a batch needs them. */
const CACHING_SHARE = 0.3;
const MINING_SHARE = 0.1;
/** For exporting and storing the model. */
const SECONDS_TO_SAVE = { own: 0.3, pretrained: 2 };

interface Material {
  problem: MatchingProblem;
  entries: Entry[];
  train: Pairs;
  validation: Pairs;
  texts: string[][];
}

function gatherMaterial(given: MatchingProblem, seed: number, byRole: boolean): Material {
  const problem = holdOutPairs(given, seed);
  const list = new EntryList(byRole);
  const train = pairsOf(problem.train, list);
  const sample = problem.medium === 'text' ? spreadRows(list.entries.length, MOST_VOCABULARY_TEXTS) : [];
  const texts = Array.from(sample, (id) => wordsOf(list.entries[id]).words);
  return { problem, entries: list.entries, train, validation: pairsOf(problem.validation, list), texts };
}

/** Runs a pretrained encoder once on each entry, and not once an epoch. */
async function withCachedValues(tower: Tower, { entries, problem }: Material, context: FitContext): Promise<Tower> {
  if (tower.source.kind === 'pixels') return tower;
  const { reading } = tower;
  const memo = new Memo(reading.values, ({ byteLength }) => byteLength, mostCachedBytes());
  const budget = new Budget(context).share(CACHING_SHARE);
  for (const ids of chunksOf([...entries.keys()], CACHED_AT_ONCE[problem.medium])) {
    if (memo.full || budget.over) break;
    await memo.get(ids);
  }
  return { ...tower, reading: { ...reading, values: (ids) => memo.get(ids) } };
}

/** The default metrics only count the order, and soon reach their best value; the loss goes on telling models apart. */
function monitorOf({ goal, metric }: MatchingProblem): MetricInfo | undefined {
  return metric === DEFAULT_METRICS[goal.kind] ? undefined : metricsFor(goal.kind).find(({ name }) => name === metric);
}

async function train(
  material: Material,
  tower: Tower,
  settings: Settings,
  context: FitContext,
): Promise<Fitted<MatcherState>> {
  const { problem, entries } = material;
  const { goal, medium } = problem;
  const labelled = goal.kind !== 'pairs';
  const size = labelled ? tower.headSize : undefined;
  const design: Design = {
    tower,
    head: size ? { size, dropout: settings.dropout, overlap: medium === 'text' } : undefined,
  };
  const rarity = design.head?.overlap ? fitRarity(material.texts) : undefined;
  const overlap = rarity && overlapOf(entries, rarityLookup(rarity));
  const networks = matcherNetworks(design);
  const loss = matchingLoss(design, { labelled, temperature: settings.temperature });
  const isKnown = knownMatches(material.train, goal);
  const negatives = new HardNegatives(
    material.train,
    isKnown,
    settings.hard_negatives ?? tower.plan.hardNegatives ?? 0,
  );
  const batches = pairBatches({
    negatives,
    tower,
    pairs: material.train,
    goal,
    overlap,
    batchSize: settings.batch_size,
    seed: context.seed,
  });
  const start = initialWeights(planNetwork(loss, batches.batch), context.seed, tower.initialWeights);
  const forSteps = Math.min(MOST_DEFAULT_EPOCHS, Math.ceil(tower.plan.steps / batches.stepsPerEpoch));
  const epochs = settings.epochs ?? Math.max(tower.plan.epochs, forSteps);

  const oneLabel = labelled && new Set(material.validation.labels).size === 1;
  if (oneLabel)
    warn(context, 'all validation pairs have one label, so the loss picks the weights, and calibration is poor');
  const metrics = [problem.metric, ...(problem.spec.extraMetrics ?? [])];
  const validator = await Validator.open({ tower, networks, goal, overlap, metrics }, material.validation, context);
  const fitted = (weights: Weights, summary: FitSummary = {}): Fitted<MatcherState> => {
    const exported = ({ network, inputs }: Network): Uint8Array => exportNetwork(network, inputs, weights);
    const served = { ...tower, ...tower.served?.(weights) };
    const graphs = {
      tower: exported(matcherNetworks({ ...design, tower: served }).tower),
      head: networks.head && exported(networks.head),
    };
    return {
      signature: { ...matcherSignature(problem, networks.embeddingSize), steadyCost: false },
      state: {
        ...graphs,
        goal,
        source: served.source,
        shape: served.shape,
        rarity,
        calibration: validator.calibration,
      },
      summary: { ...summary, details: { ...tower.details, ...summary.details } },
    };
  };
  try {
    const untrained = validator.scorerOf(start);
    const random = new Random(deriveSeed(context.seed, 'negatives'));
    await negatives.mine((ids) => untrained.embeddings(ids), new Budget(context).share(MINING_SHARE), random);
    const validationSeconds = await validator.fitToDeadline(start, context);
    const result = await trainNetwork(
      {
        ...batches,
        loss,
        optimizer: {
          name: 'adamw',
          learningRate: settings.learning_rate,
          weightDecay: settings.weight_decay,
          clipNorm: 1,
        },
        schedule: { kind: 'linear', warmup: 0.06 },
        budget: epochs,
        reserveSeconds: validationSeconds + SECONDS_TO_SAVE['encoder' in tower.source ? 'pretrained' : 'own'],
        initialWeights: start,
        frozen: tower.frozen,
        rateScale: tower.rateScale,
        validate: (weights, wanted) => validator.validate(weights, wanted),
        monitor: oneLabel ? undefined : monitorOf(problem),
        metrics: [{ name: 'validation_loss', direction: 'minimize' }, ...metricsFor(goal.kind)],
        patience: settings.patience ?? Math.min(40, Math.max(6, Math.ceil(epochs / 2))),
        offer: (weights) => context.offer(fitted(weights)),
        memory: { ...tower.details },
      },
      context,
    );
    const scores = await validator.validate(result.weights);
    const counts = { training_pairs: material.train.labels.length, validation_pairs: validator.pairs.labels.length };
    return fitted(result.weights, { metrics: scores, details: { ...result.details, ...counts } });
  } finally {
    await validator.release();
  }
}

export async function fitMatcher(
  build: TowerBuilder,
  problem: MatchingProblem,
  settings: Settings,
  context: FitContext,
): Promise<Fitted<MatcherState>> {
  const encoder = await fetchEncoder(problem, settings, context);
  const material = gatherMaterial(problem, context.seed, hasPrompts(encoder));
  const { entries, validation } = material;
  const tower = await build({ ...material, settings, encoder, context });
  try {
    const onItself = material.problem.validation === material.problem.train;
    if (onItself) warn(context, 'there are too few pairs to hold any out, so validation uses the training pairs');
    const cells = (onItself ? [validation] : [material.train, validation]).flatMap(({ queries, responses }) => [
      ...queries,
      ...responses,
    ]);
    for (const message of oddTextWarnings(entries, tower.reading, cells)) warn(context, message);
    const { empty, cut } = countOddTexts(entries, tower.reading, cells);
    const details = { ...tower.details, ...(problem.medium === 'text' && { empty_texts: empty, cut_texts: cut }) };
    return await train(material, await withCachedValues({ ...tower, details }, material, context), settings, context);
  } finally {
    await tower.release?.();
  }
}
