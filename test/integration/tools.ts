// Other people's programs, from the virtual environment that .ci/run makes.
import { readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pythonTool } from '../support/programs.js';

/** perf_analyzer links to CUDA's runtime, even with no GPU. */
export function perfAnalyzerVariables() {
  const libraries = resolve(pythonTool('../lib'));
  const [version] = readdirSync(libraries);
  return { LD_LIBRARY_PATH: join(libraries, version, 'site-packages/nvidia/cuda_runtime/lib') };
}
