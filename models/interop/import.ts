import type { Runtime } from '../core/context.js';
import { withPredictor } from '../core/load.js';
import type { SavedPredictor } from '../core/predictor.js';
import { encoderOf } from '../pretrained/encoders/encoder.js';
import type { ModelFiles } from '../pretrained/files.js';
import { FitserveError, invalidInput, listChoices, messageOf } from '../support/errors.js';
import { isArchive } from './archive.js';
import { architectureRecogniser } from './import-architecture.js';
import { encoderRecogniser } from './import-encoder.js';
import { onnxRecogniser } from './import-onnx.js';
import { tensorFlowRecogniser } from './import-tensorflow.js';
import { treesRecogniser } from './import-trees.js';
import { readArchive } from './read-archive.js';
import type { Recogniser } from './recogniser.js';

const archiveRecogniser: Recogniser = {
  description: 'a fitserve archive',
  async convert(files, runtime) {
    if (files.paths.length !== 1) return undefined;
    const [path] = files.paths;
    const bytes = await files.read(path);
    if (!isArchive(bytes) && !path.endsWith('.fitserve')) return undefined;
    const saved = readArchive(bytes);
    await withPredictor(saved, runtime, async () => {}).catch((error) => {
      if (error instanceof FitserveError) throw error;
      throw new FitserveError('corrupt-data', `the archive's model cannot be loaded: ${messageOf(error)}`);
    });
    return saved;
  },
};

/** Tried in order. A kind of folder that holds an ONNX file among others goes before the plain ONNX recogniser. */
const RECOGNISERS: Recogniser[] = [
  archiveRecogniser,
  tensorFlowRecogniser,
  architectureRecogniser,
  encoderRecogniser,
  treesRecogniser,
  onnxRecogniser,
];

export interface ImportOptions {
  quantise?: boolean;
}

/** The stored weights stay exact, and so are shared with the model that is not quantised. */
function quantised(saved: SavedPredictor): SavedPredictor {
  const encoder = encoderOf(saved);
  if (!encoder?.network || encoder.network.family === 'resnet') {
    throw invalidInput('quantise', 'needs the safetensors of a text encoder or of a vision transformer; leave it out');
  }
  return { ...saved, hyperparameters: { quantise: true }, state: { ...encoder, quantised: true } };
}

/** Turns files into a predictor that has been seen to load on this runtime. */
export async function importModel(
  files: ModelFiles,
  runtime: Runtime,
  options: ImportOptions = {},
): Promise<SavedPredictor> {
  for (const recogniser of RECOGNISERS) {
    const saved = await recogniser.convert(files, runtime);
    if (saved) return options.quantise ? quantised(saved) : saved;
  }
  const expected = RECOGNISERS.map(({ description }) => description).join('; or ');
  throw invalidInput('file', `expected ${expected}; got ${listChoices(files.paths)}`);
}
