import { expect, test } from 'vitest';
import { DRIVEN_SIGNALS, errorOnSignal } from '../../../../../bench/support/covariate-signals.js';
import { findEstimator } from '../../../../../models/core/registry.js';
import { TINY } from './support.js';

const SETTINGS = {
  'residual-mlp': { steps: 40, trendSteps: 200, batch_size: 32, hidden_size: 16, learning_rate: 0.03 },
  deepar: { steps: 100, trendSteps: 100, batch_size: 32, learning_rate: 0.04, context_length: 8 },
  wavenet: {
    steps: 80,
    trendSteps: 320,
    batch_size: 32,
    learning_rate: 0.03,
    layers: 2,
    hidden_size: 12,
    skip_size: 16,
  },
  deepstate: { steps: 60, trendSteps: 80, batch_size: 16, learning_rate: 0.04, context_length: 8 },
};

for (const [name, { trendSteps, ...settings }] of Object.entries(SETTINGS)) {
  const { inputs } = findEstimator('forecasting', name);
  test.each(DRIVEN_SIGNALS.filter(({ input }) => inputs.includes(input)))(`${name} uses $name`, async (signal) => {
    const steps = signal.groupTrend ? trendSteps : signal.history > 0 ? settings.steps : 4;
    const error = await errorOnSignal(name, { ...TINY[name], ...settings, steps }, signal, true);
    expect(error).toBeLessThan(signal.blindError / 2);
  });
}
