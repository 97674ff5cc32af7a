import { resolve } from 'node:path';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** Vitest guesses a file's time from its size. The manual's examples would then start last, and run on alone. */
class ExamplesFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number => Number(!moduleId.includes('/integration/docs/'));
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}

// Time-outs only catch hangs: speed is measured in bench/.
const shared = {
  testTimeout: 120_000,
  hookTimeout: 120_000,
  maxWorkers: '100%',
  // No test reaches the model hub, or finds what a developer has downloaded from it.
  env: { HF_HUB_OFFLINE: '1', HF_HUB_CACHE: resolve('node_modules/.cache/no-hub') },
  experimental: { fsModuleCache: true },
};

export default defineConfig({
  test: {
    sequence: { sequencer: ExamplesFirst },
    projects: [
      { test: { ...shared, name: 'unit', include: ['test/**/*.test.ts'], exclude: ['test/integration/**'] } },
      { test: { ...shared, name: 'integration', include: ['test/integration/**/*.test.ts'] } },
    ],
  },
});
