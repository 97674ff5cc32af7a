import { loaderOnDemand } from '../core/registry.js';
import { listArchitectures } from '../pretrained/architecture.js';
import { checkpointPaths } from '../pretrained/checkpoint.js';
import { innermost } from '../pretrained/files.js';
import { readJson } from '../pretrained/json-file.js';
import { FitserveError, listChoices, quote } from '../support/errors.js';
import type { Recogniser } from './recogniser.js';

export const architectureRecogniser: Recogniser = {
  description: "a pretrained model's folder, with config.json and model.safetensors",
  async convert(given, runtime) {
    const files = innermost(given);
    if (checkpointPaths(files).length === 0) return undefined;
    // The architectures are registered with the rest of what is built in, which a worker may not have loaded yet.
    await loaderOnDemand('matching', 'encoder');
    const config = await readJson(files, 'config.json');
    const found = listArchitectures().find((architecture) => architecture.recognises(config));
    if (found || files.paths.some((path) => /\.onnx$/i.test(path))) return found?.convert(files, runtime);
    const known = listChoices(listArchitectures().map(({ name }) => name));
    const problem = `the architecture ${quote(config.model_type ?? config.architecture)} is not known in this form`;
    throw new FitserveError('unsupported', `config.json: ${problem}; add a model.onnx, or use a plain one of ${known}`);
  },
};
