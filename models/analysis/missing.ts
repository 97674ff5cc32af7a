import { findNamed } from '../data/columns.js';
import { quote } from '../support/errors.js';
import { defineAnalysis, type Finding } from './definition.js';
import { countMissing } from './profile.js';
import { setsOf } from './sets.js';
import { percent } from './wording.js';

const CHARTED_COLUMNS = 20;

export const missing = defineAnalysis({
  name: 'missing',
  description: 'Missing values, by column and set.',
  options: {
    threshold: { type: 'float', min: 0, max: 1, default: 0.5, description: 'The missing share that is a finding.' },
  },
  run(data, { threshold }) {
    const sets = setsOf(data);
    const gaps = data.train.columns
      .map(({ name }) => {
        const counts = sets.map(({ table }) => {
          const column = findNamed(table.columns, name);
          return column ? countMissing(column) : Number.NaN;
        });
        return { name, counts, shares: counts.map((count, i) => count / sets[i].table.rowCount) };
      })
      .filter(({ counts }) => counts.some((count) => count > 0))
      .sort((a, b) => b.counts[0] - a.counts[0]);
    if (gaps.length === 0) return { notes: ['No value is missing.'] };

    const findings = gaps.flatMap(({ name, counts: [count], shares: [share] }): Finding[] => {
      const columns = [name];
      if (count > 0 && name === data.target) {
        const message = `The target ${quote(name)} is missing in ${count} of ${data.train.rowCount} training rows.`;
        return [{ severity: share === 1 ? 'critical' : 'warning', columns, message }];
      }
      if (share === 1) return [{ severity: 'warning', columns, message: `${quote(name)} is empty in train.` }];
      if (count === 0 || share < threshold) return [];
      return [{ severity: 'info', columns, message: `${quote(name)} is missing in ${percent(share)} of train.` }];
    });
    const rows = gaps.map(({ name, counts, shares }) => {
      const cells = sets.flatMap(({ set }, i) => [
        [set, counts[i]],
        [`${set}_share`, shares[i]],
      ]);
      return { column: name, ...Object.fromEntries(cells) };
    });
    const worst = gaps.slice(0, CHARTED_COLUMNS);
    const series = sets.map(({ set }, i) => ({ name: set, values: worst.map(({ shares }) => shares[i]) }));
    return {
      findings,
      tables: [{ title: 'Missing values', fields: Object.keys(rows[0]), rows }],
      charts: [{ kind: 'bars', title: 'Share missing', shares: true, labels: worst.map(({ name }) => name), series }],
    };
  },
});
