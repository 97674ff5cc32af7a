import { posix } from 'node:path';
import { type NdArray, sameShape, type Weights } from '../engine/index.js';
import { FitserveError, quote } from '../support/errors.js';
import type { ModelFiles } from './files.js';
import { type NamedArrays, readSafetensors } from './safetensors.js';

type Floats = NdArray<Float32Array>;

const SHARD = /^model(-\d+-of-\d+)?\.safetensors$/;

export function checkpointPaths({ paths }: ModelFiles, folder = '.'): string[] {
  return paths.filter((path) => posix.dirname(path) === folder && SHARD.test(posix.basename(path)));
}

/** From PyTorch's [outputs, inputs, ...window] to the engine's [...window, inputs, outputs]. */
function toKernel({ shape: [outputs, inputs, ...window], data }: Floats): Floats {
  const taps = data.length / (outputs * inputs);
  const turned = new Float32Array(data.length);
  for (let output = 0, at = 0; output < outputs; output++) {
    for (let input = 0; input < inputs; input++) {
      for (let tap = 0; tap < taps; tap++) turned[(tap * inputs + input) * outputs + output] = data[at++];
    }
  }
  return { shape: [...window, inputs, outputs], data: turned };
}

/** A folder's safetensors. It gathers in `weights` what is mapped to the names and layouts of the engine's layers. */
export class Checkpoint {
  readonly weights: Weights = {};
  private readonly taken = new Set<string>();

  private constructor(private readonly arrays: NamedArrays) {}

  static async read(files: ModelFiles, folder = '.'): Promise<Checkpoint> {
    const arrays: NamedArrays = new Map();
    for (const path of checkpointPaths(files, folder)) {
      for (const [name, array] of readSafetensors(await files.read(path), path)) arrays.set(name, array);
    }
    return new Checkpoint(arrays);
  }

  /** The tensors that nothing has taken, such as a head's. */
  get unused(): string[] {
    return [...this.arrays.keys()].filter((name) => !this.taken.has(name));
  }

  shapeOf(name: string): number[] | undefined {
    return this.arrays.get(name)?.shape;
  }

  /** What stands before this name. A model with a head keeps its backbone under a prefix. */
  prefixOf(name: string): string {
    return [...this.arrays.keys()].find((whole) => whole.endsWith(name))?.slice(0, -name.length) ?? '';
  }

  take(name: string, shape: number[]): Floats {
    const array = this.arrays.get(name);
    this.taken.add(name);
    if (array && sameShape(array.shape, shape)) return array;
    const found = array ? `it has [${array.shape}]` : 'it is missing';
    throw new FitserveError('corrupt-data', `config.json needs a tensor ${quote(name)} of [${shape}]; ${found}`);
  }

  /** A linear layer of [outputs, inputs] for `dense`, or a convolution of [outputs, inputs, height, width] for `conv2d`. */
  linear(ours: string, theirs: string, shape: number[], { bias = true } = {}): void {
    this.weights[`${ours}/kernel`] = toKernel(this.take(`${theirs}.weight`, shape));
    if (bias) this.weights[`${ours}/bias`] = this.take(`${theirs}.bias`, [shape[0]]);
  }

  /** Folds a factor for each output into a layer that has been mapped. */
  scaleOutputs(ours: string, factors: Float32Array): void {
    for (const name of [`${ours}/kernel`, `${ours}/bias`].filter((own) => own in this.weights)) {
      const { shape, data } = this.weights[name];
      this.weights[name] = { shape, data: data.map((value, i) => value * factors[i % factors.length]) };
    }
  }

  /** For `layerNorm`. The first BERT checkpoints have other names. */
  norm(ours: string, theirs: string, width: number): void {
    const [gain, bias] = this.arrays.has(`${theirs}.gamma`) ? ['gamma', 'beta'] : ['weight', 'bias'];
    this.weights[`${ours}/gain`] = this.take(`${theirs}.${gain}`, [width]);
    this.weights[`${ours}/bias`] = this.take(`${theirs}.${bias}`, [width]);
  }
}
