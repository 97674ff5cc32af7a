import { createHash } from 'node:crypto';
import type { Column } from '../data/table.js';
import { quote } from '../support/errors.js';
import { defineAnalysis, type Finding } from './definition.js';
import { type Feature, type Visit, visitRankedPairs, visitRenamedPairs } from './duplicate-pairs.js';
import { groupRows, informativeRows } from './groups.js';
import { isScalar, type ScalarColumn } from './profile.js';
import { bounded, MAX_ROWS } from './sets.js';
import { percent } from './wording.js';

/** Each search ends after comparing this many rows. */
const MOST_COMPARED_ROWS = 200_000_000;
const FALSE_ALARMS = 0.001;

interface Twin {
  column: string;
  duplicate_of: string;
  relation: 'identical' | 'same order' | 'renamed values';
  similarity: number;
}

function digestOf(column: ScalarColumn): string {
  const hash = createHash('sha256');
  if (column.type !== 'text')
    return hash.update(column.values.map((value) => (Number.isNaN(value) ? NaN : value + 0))).digest('base64');
  const numbers = new Map<number, number>();
  const codes = column.codes.map((code) => {
    if (!numbers.has(code)) numbers.set(code, numbers.size);
    return numbers.get(code) ?? 0;
  });
  const words = [...numbers.keys()].map((code) => column.dictionary[code] ?? null);
  return hash.update(codes).update(JSON.stringify(words)).digest('base64');
}

/** Compares every row, where the near matches compare a sample. */
function findCopies(columns: Column[]): Twin[] {
  const originals = new Map<string, string>();
  return columns.filter(isScalar).flatMap((column): Twin[] => {
    const digest = digestOf(column);
    const original = originals.get(digest);
    if (original !== undefined)
      return [{ column: column.name, duplicate_of: original, relation: 'identical', similarity: 1 }];
    originals.set(digest, column.name);
    return [];
  });
}

function findingOf({ column, duplicate_of: original, relation, similarity }: Twin): Finding {
  const words = {
    identical: `is a copy of ${quote(original)}`,
    'same order': `nearly repeats ${quote(original)}: their rank correlation is ±${similarity.toFixed(3)}`,
    'renamed values': `repeats ${quote(original)} under other names, with ${percent(similarity)} agreement`,
  };
  return { severity: 'warning', columns: [column, original], message: `${quote(column)} ${words[relation]}.` };
}

export const duplicates = defineAnalysis({
  name: 'duplicates',
  description: 'Features that repeat another: exactly, in another unit, under other names, or nearly so.',
  options: {
    threshold: {
      type: 'float',
      min: 0.9,
      max: 1,
      default: 0.99,
      description: 'The similarity that makes a duplicate.',
    },
    max_rows: MAX_ROWS,
  },
  run(data, { threshold, max_rows }, { seed }) {
    const { train, notes } = bounded({ train: data.train }, max_rows, seed);
    const varied = train.columns.filter(isScalar).flatMap((column): Feature[] => {
      const groups = groupRows(column);
      const informative = informativeRows(groups);
      return column.name !== data.target && informative > 0 ? [{ column, groups, informative }] : [];
    });
    const positions = new Map(varied.map(({ column }, i) => [column.name, i]));
    const position = (name: string): number => positions.get(name) ?? 0;
    const copies = findCopies(data.train.columns.filter(({ name }) => positions.has(name)));
    const twins = new Map(copies.map((twin) => [twin.column, twin]));

    // Two unrelated columns agree on each informative row with a chance of about a quarter at most.
    const pairs = varied.length ** 2 / 2;
    const fewest = Math.log2(pairs / FALSE_ALARMS) / 2 + 2;
    const features = varied.filter(({ column, informative }) => informative >= fewest && !twins.has(column.name));
    const collect = (relation: Twin['relation']): Visit => {
      let compared = 0;
      return (a, b, measure) => {
        const [original, column] = [a.column.name, b.column.name].sort((x, y) => position(x) - position(y));
        // A step costs something even when no row is read.
        compared += twins.has(column) ? 50 : train.rowCount + 50;
        const similarity = twins.has(column) ? 0 : measure();
        if (similarity >= threshold - 1e-12)
          twins.set(column, { column, duplicate_of: original, relation, similarity });
        if (compared <= MOST_COMPARED_ROWS) return true;
        notes.push(
          `The table is too wide to compare every pair for ${relation}; select fewer columns, or lower max_rows.`,
        );
        return false;
      };
    };
    const screen = pairs * (train.rowCount + 50) > MOST_COMPARED_ROWS;
    visitRankedPairs(features, { threshold, screen, seed }, collect('same order'));
    visitRenamedPairs(features, threshold, collect('renamed values'));

    const found = [...twins.values()].sort((a, b) => position(a.column) - position(b.column));
    if (found.length === 0) return { notes: [...notes, 'No feature was found to repeat another.'] };
    const rows = found.map((twin) => ({ ...twin }));
    return {
      notes,
      findings: found.map(findingOf),
      tables: [{ title: 'Duplicates', fields: Object.keys(rows[0]), rows }],
    };
  },
});
