// What a config.json says of a head.
import { z } from 'zod';
import { FitserveError, quote } from '../../support/errors.js';
import type { JsonObject } from '../../support/json.js';
import type { Head } from '../encoders/heads.js';
import type { PooledStep } from '../encoders/pooling.js';
import { checkJson } from '../json-file.js';

/** Heads that serve only pretraining, and are left out. */
const NO_HEAD = /(Model|Backbone|ForMaskedLM|ForPreTraining|ForMaskedImageModeling|WithProjection)$/;
const CLASSIFIES = /For(Sequence|Image)Classification$/;

const HEAD = z.object({
  architectures: z.array(z.string()).default([]),
  id2label: z.record(z.string(), z.coerce.string()).default({}),
  label_names: z.array(z.coerce.string()).default([]),
  problem_type: z.string().optional(),
  sbert_ce_default_activation_function: z.string().optional(),
  sentence_transformers: z.object({ activation_fn: z.string().optional() }).optional(),
});

/** Whether the checkpoint is a classifier's, if it says. Any other head that would be lost is refused. */
export function namesClassifier(config: JsonObject): boolean | undefined {
  const [name] = checkJson(HEAD, config, 'config.json').architectures;
  if (name === undefined) return undefined;
  if (CLASSIFIES.test(name) || NO_HEAD.test(name)) return CLASSIFIES.test(name);
  const remedy = 'export it to ONNX and import that file alone, or remove "architectures" to use only its encoder';
  throw new FitserveError('unsupported', `config.json: the head of ${quote(name)} cannot be imported; ${remedy}`);
}

/** `activation` is what a cross-encoder's folder names, outside config.json. */
export function headOf(
  config: JsonObject,
  layers: (PooledStep | undefined)[],
  activation?: string,
): Head & { scoresPairs: boolean } {
  const last = layers.at(-1);
  if (last?.kind !== 'dense' || layers.includes(undefined)) {
    throw new FitserveError(
      'corrupt-data',
      "config.json names a classifier, and the safetensors lack its head's weights",
    );
  }
  const steps = layers as PooledStep[];
  const settings = checkJson(HEAD, config, 'config.json');
  const [size] = last.kernel.shape;
  const isRegression = settings.problem_type === 'regression';
  const isMultiLabel = settings.problem_type === 'multi_label_classification';
  if (size === 1 && !isMultiLabel) {
    const named =
      activation ?? settings.sentence_transformers?.activation_fn ?? settings.sbert_ce_default_activation_function;
    const scoresPairs = named !== undefined || !isRegression;
    // A cross-encoder that names no activation has the sigmoid, in Sentence Transformers.
    return {
      steps,
      labels: [],
      scoresPairs,
      link: scoresPairs && !named?.endsWith('Identity') ? 'sigmoid' : 'identity',
    };
  }
  if (isRegression)
    throw new FitserveError('unsupported', `config.json: a regression head must give one number, not ${size}`);
  const names = Array.from({ length: size }, (_, i) => settings.id2label[i] ?? settings.label_names[i] ?? String(i));
  // ImageNet has two cranes.
  const seen = new Set<string>();
  const labels = names.map((name, i) => (seen.has(name) ? `${name} (${i})` : seen.add(name) && name));
  return { steps, labels, scoresPairs: false, link: isMultiLabel ? 'sigmoid' : 'softmax' };
}
