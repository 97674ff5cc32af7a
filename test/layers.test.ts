import { describe, expect, it } from 'vitest';
import { layerFaults } from '../scripts/check-layers.mjs';

const faultsOf = (imports) =>
  layerFaults(new Map(Object.entries(imports).map(([file, target]) => [file, `import { a } from '${target}';`])));

describe('the check of the layers', () => {
  it('accepts imports that run downwards', () => {
    expect(
      faultsOf({
        'server/cli/a.ts': '../../models/index.js',
        'models/tasks/tabular/a.ts': '../../trees/b.js',
        'models/trees/b.ts': '../training/c.js',
      }),
    ).toEqual([]);
  });

  it.each([
    ['models/core/a.ts', '../tasks/tabular/b.js', 'higher layer'],
    ['server/store/a.ts', '../jobs/b.js', 'higher layer'],
    ['server/jobs/a.ts', '../../models/core/b.js', 'through models/index.ts'],
    ['server/api/a.ts', '../../clients/typescript/b.js', 'are clients'],
    ['models/data/a.ts', '../../proto/b.js', 'plain library'],
    ['server/jobs/a.ts', '../../bench/b.js', 'in no layer'],
  ])('refuses %s importing %s', (file, target, reason) => {
    expect(faultsOf({ [file]: target })).toEqual([expect.stringContaining(reason)]);
  });

  it('refuses a loose file in models/', () => {
    expect(layerFaults(new Map([['models/loose.ts', '']]))).toEqual(['models/loose.ts is in no layer']);
  });

  it('finds a cycle between folders whose files have none', () => {
    const faults = faultsOf({ 'models/trees/a.ts': '../training/b.js', 'models/training/c.ts': '../trees/d.js' });
    expect(faults).toEqual([
      expect.stringContaining('models/trees/ is in a cycle'),
      expect.stringContaining('models/training/ is in a cycle'),
    ]);
  });
});
