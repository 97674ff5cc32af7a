// The modules that Sentence Transformers puts after a network.
import { posix } from 'node:path';
import { z } from 'zod';
import { invalidInput, quote, unknownName } from '../../support/errors.js';
import { Checkpoint } from '../checkpoint.js';
import { POOLING_KEYS, type PooledStep, type PoolingMode } from '../encoders/pooling.js';
import type { ModelFiles } from '../files.js';
import { readJson, readSettings } from '../json-file.js';

const POOLING_MODES = Object.keys(POOLING_KEYS) as PoolingMode[];
const MODULES = z.array(z.object({ type: z.string(), path: z.string().default('') }));
const DENSE = z.object({ activation_function: z.string().default('nn.Tanh') });

interface Modules {
  /** None if the folder names no pooling. */
  modes: PoolingMode[];
  steps: PooledStep[];
  skipsPrompt: boolean;
}

async function readPooling(files: ModelFiles, path: string): Promise<Omit<Modules, 'steps'>> {
  const config = await readJson(files, path);
  const named = [config.pooling_mode ?? POOLING_MODES.filter((mode) => config[POOLING_KEYS[mode]])].flat();
  const unknown = named.find((mode) => !POOLING_MODES.includes(mode as PoolingMode));
  if (unknown !== undefined) throw unknownName(path, 'pooling mode', unknown, POOLING_MODES);
  return { modes: named as PoolingMode[], skipsPrompt: config.include_prompt === false };
}

/** A linear layer of a head or a module. Nothing is given if the checkpoint lacks it. */
export function denseStep(
  checkpoint: Checkpoint,
  name: string,
  activation?: 'tanh' | 'relu' | 'gelu',
): PooledStep | undefined {
  const shape = checkpoint.shapeOf(`${name}.weight`);
  if (shape?.length !== 2) return undefined;
  const bias = checkpoint.shapeOf(`${name}.bias`) && checkpoint.take(`${name}.bias`, [shape[0]]).data;
  const kernel = checkpoint.take(`${name}.weight`, shape);
  return { kind: 'dense', kernel, bias, tanh: activation === 'tanh', ...(activation !== 'tanh' && { activation }) };
}

async function readDense(files: ModelFiles, folder: string, path: string): Promise<PooledStep> {
  const activation = posix.extname((await readSettings(files, path, DENSE)).activation_function).slice(1);
  const known = ['Tanh', 'Identity'];
  if (!known.includes(activation)) throw unknownName(path, 'activation', activation, known);
  const step = denseStep(await Checkpoint.read(files, folder), 'linear', activation === 'Tanh' ? 'tanh' : undefined);
  if (step) return step;
  throw invalidInput(quote(folder), 'needs a model.safetensors with "linear.weight"');
}

export async function readModules(files: ModelFiles): Promise<Modules> {
  let pooling = await readPooling(files, '1_Pooling/config.json');
  const steps: PooledStep[] = [];
  const modules = files.paths.includes('modules.json') ? await readSettings(files, 'modules.json', MODULES) : [];
  for (const [i, module] of modules.entries()) {
    const kind = module.type.split('.').at(-1);
    const folder = posix.normalize(module.path);
    const path = posix.join(folder, 'config.json');
    if (kind === 'Pooling') pooling = await readPooling(files, path);
    else if (kind === 'Normalize') steps.push({ kind: 'normalize' });
    else if (kind === 'Dense') steps.push(await readDense(files, folder, path));
    else if (i > 0) throw unknownName('modules.json', 'module', kind, ['Pooling', 'Dense', 'Normalize']);
  }
  return { ...pooling, steps };
}
