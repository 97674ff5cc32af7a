import { loaderOnDemand } from '../core/registry.js';
import { listArchitectures } from '../pretrained/architecture.js';
import { checkpointPaths } from '../pretrained/checkpoint.js';
import { innermost } from '../pretrained/files.js';
import { readJson } from '../pretrained/json-file.js';
import type { Recogniser } from './recogniser.js';

export const architectureRecogniser: Recogniser = {
  description: "a pretrained model's folder, with config.json and model.safetensors",
  async convert(given, runtime) {
    const files = innermost(given);
    if (checkpointPaths(files).length === 0) return undefined;
    // The architectures are registered with the rest of what is built in, which a worker may not have loaded yet.
    await loaderOnDemand('matching', 'encoder');
    const config = await readJson(files, 'config.json');
    return listArchitectures()
      .find((architecture) => architecture.recognises(config))
      ?.convert(files, runtime);
  },
};
