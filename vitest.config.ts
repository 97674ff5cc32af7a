import { defineConfig } from 'vitest/config';

// Time-outs only catch hangs: speed is measured in bench/.
const shared = {
  testTimeout: 120_000,
  hookTimeout: 120_000,
  maxWorkers: '100%',
  experimental: { fsModuleCache: true },
};

export default defineConfig({
  test: {
    projects: [
      { test: { ...shared, name: 'unit', include: ['test/**/*.test.ts'], exclude: ['test/integration/**'] } },
      { test: { ...shared, name: 'integration', include: ['test/integration/**/*.test.ts'] } },
    ],
  },
});
