import { describe, test } from 'vitest';
import '../../models/built-ins.js';
import { type ConformanceCase, conformanceChecks } from '../../models/plugins/conformance/checks.js';

export function describeConformance(options: ConformanceCase, label = options.estimator) {
  describe(`${options.task} ${label} conforms`, () => {
    for (const { name, run } of conformanceChecks(options)) test(name, run);
  });
}
