// The Node build of tfjs-core has the tape but no gradient rules: those come with its 140 MB union package.
import type { GradConfig } from '@tensorflow/tfjs-core';
import { zipRecord } from '../arrays.js';
import type { KernelAttributes } from '../kernel-attributes.js';
import { type Tensor, tf } from '../tf.js';
import { elementwiseRules } from './elementwise.js';
import { listRules, structureRules } from './structure.js';

function gradientConfigs(): GradConfig[] {
  const named = Object.entries({ ...elementwiseRules, ...structureRules }).map(([kernelName, rule]): GradConfig => {
    const inputsToSave = rule.reads.filter((name) => name !== 'y');
    return {
      kernelName,
      inputsToSave,
      outputsToSave: [rule.reads.includes('y')],
      gradFunc: (dy, saved, attributes) =>
        rule.gradients(
          dy as Tensor,
          zipRecord([...inputsToSave, 'y'], saved),
          attributes as unknown as KernelAttributes,
        ),
    };
  });
  const listed = Object.entries(listRules).map(
    ([kernelName, rule]): GradConfig => ({
      kernelName,
      saveAllInputs: true,
      gradFunc(dy, saved, attributes) {
        const gradients = rule(dy as Tensor, saved, attributes as unknown as KernelAttributes);
        return Object.fromEntries(gradients.map((gradient, i) => [i, () => tf.clone(gradient)]));
      },
    }),
  );
  return [...named, ...listed];
}

let configs: GradConfig[] | undefined;

/** Registers our rules, and does so again if loading TensorFlow has replaced them. */
export function registerGradients(): void {
  configs ??= gradientConfigs();
  if (tf.getGradient(configs[0].kernelName) === configs[0]) return;
  for (const config of configs) tf.registerGradient(config);
}
