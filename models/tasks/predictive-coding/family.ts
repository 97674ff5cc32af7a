import { warn } from '../../core/context.js';
import type { Estimator } from '../../core/estimator.js';
import type { Fitted } from '../../core/predictor.js';
import type { Family } from '../../core/registry.js';
import { sizeOf, type Weights } from '../../engine/index.js';
import { invalidInput } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { readRows } from './explain.js';
import { buildHierarchy, type Tier } from './hierarchy.js';
import { learn } from './learn.js';
import { loadHierarchy, outputsOf } from './predictor.js';
import type { Hierarchy } from './scores.js';
import { HYPERPARAMETERS } from './settings.js';
import { type ReconstructionProblem, reconstructionTask } from './task.js';

const columnsOf = (tiers: Tier[]): Fitted['signature']['inputs'] => {
  return tiers.flatMap(({ clamp }) => clamp?.fields.map(({ column }) => column) ?? []);
};

const predictiveCoding: Estimator<ReconstructionProblem, typeof HYPERPARAMETERS, Hierarchy> = {
  name: 'predictive-coding',
  task: reconstructionTask.name,
  description: 'Tiers that each predict the one below: latent states, anomaly scores and missing values.',
  hyperparameters: HYPERPARAMETERS,
  inputs: ['numbers', 'categories', 'images', 'tensors'],
  resource: { unit: 'steps', hyperparameter: 'steps', trialDefault: 270 },
  format: 1,
  load: loadHierarchy,

  async fit(whole, settings, context) {
    const notes: string[] = [];
    const tiers = await buildHierarchy(whole, settings, (note) => notes.push(note));
    for (const note of notes) warn(context, note);
    const values = tiers.reduce((sum, { shape }) => sum + sizeOf(shape), 0);
    checkLimit(
      'max-output-values',
      values * Math.min(settings.batch_size, whole.train.rowCount),
      'states of one batch',
    );
    const problem = reconstructionTask.holdOut(whole, context.seed);
    const holder = tiers.find((tier) => columnsOf([tier]).some(({ name }) => name === problem.target));
    const model = { tiers, targetTier: holder?.name };
    const signature = {
      problem: problem.spec,
      inputs: columnsOf(tiers.filter((tier) => tier !== holder)),
      labels: columnsOf(holder ? [holder] : []),
      outputs: outputsOf(model).all.map(({ schema }) => schema),
    };
    const train = await readRows(tiers, problem.train);
    const validation = problem.validation && (await readRows(tiers, problem.validation));
    const lacking = Object.keys(train.given).find((name) => validation && !validation.given[name]);
    if (lacking) throw invalidInput('validation_data', `lacks the columns of the tier "${lacking}"`);
    if (context.testData?.kind === 'table' && !(await readRows(tiers, context.testData.table)).given[tiers[0].name]) {
      throw invalidInput('test_data', "has none of the input tier's columns, so there is nothing to reconstruct");
    }
    const offer = (weights: Weights): Promise<void> => context.offer({ signature, state: { ...model, weights } });
    const { weights, metrics, details } = await learn(
      { model, train, validation, metric: problem.metric, offer },
      settings,
      context,
    );
    return { signature, state: { ...model, weights }, summary: { metrics, details, notes } };
  },
};

export const predictiveCodingFamily: Family = { tasks: [reconstructionTask], estimators: [predictiveCoding] };
