import type { Estimator } from '../../../core/estimator.js';
import { type Hyperparameters, resolveHyperparameters } from '../../../core/hyperparameters.js';
import type { JsonObject } from '../../../support/json.js';
import type { TabularEstimator } from '../define.js';
import type { TabularProblem } from '../problem.js';
import { embeddingKnn } from './embedding-knn.js';
import { embeddingLinear } from './embedding-linear.js';
import { ENCODER_SETTING } from './media.js';

type Ensembler = Estimator<TabularProblem>;

/** Trained by itself, a model of embeddings is the one member of an ensemble, which holds the encoders. */
function throughEnsemble(member: TabularEstimator, auto: Ensembler): Ensembler & Pick<TabularEstimator, 'model'> {
  const settingsOf = ({ encoder, ...own }: Hyperparameters): Hyperparameters => {
    const hyperparameters = Object.fromEntries(Object.entries(own).filter(([, value]) => value !== undefined));
    const members = [{ estimator: member.name, hyperparameters }];
    const given = { members, stacking: false, ...(encoder !== undefined && { encoder }) };
    return resolveHyperparameters(auto.hyperparameters, given as JsonObject);
  };
  return {
    ...member,
    hyperparameters: { ...member.hyperparameters, ...ENCODER_SETTING },
    inputs: member.inputs.filter((kind) => kind !== 'tensors'),
    format: auto.format,
    pretrained: (problem, given, secondsLeft) => auto.pretrained?.(problem, settingsOf(given), secondsLeft) ?? [],
    fit: (problem, given, context) => auto.fit(problem, settingsOf(given), context),
    load: auto.load,
  };
}

export function embeddingEstimators(auto: Ensembler): Ensembler[] {
  return [embeddingLinear, embeddingKnn].map((member) => throughEnsemble(member, auto));
}
