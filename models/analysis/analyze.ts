import { setImmediate } from 'node:timers/promises';
import { type Routine, type Shared, shouldStop, type WorkContext } from '../core/context.js';
import { findColumn } from '../data/columns.js';
import type { Dataset, SeriesRecord } from '../data/dataset.js';
import { buildSeriesSet } from '../data/series/build.js';
import { seriesToTable } from '../data/series/to-table.js';
import type { Table } from '../data/table.js';
import { FitserveError, invalidInput, messageOf, quote } from '../support/errors.js';
import { deriveSeed } from '../support/random.js';
import type { AnalysisData, AnalysisOutput, AnalysisResult } from './definition.js';
import { bySeverity, tidyOutput } from './output.js';
import { type AnalyzeSettings, countSteps, planAnalyses, type Step } from './plan.js';
import { sampleSets, setsOf } from './sets.js';

interface AnalyzeInput extends AnalyzeSettings {
  data: Shared<Dataset>;
  validationData?: Shared<Dataset>;
  testData?: Shared<Dataset>;
}

/** The request names no frequency, so the times of series are their step numbers. */
function longTable(series: SeriesRecord[]): Table {
  const numbered = series.map(({ start: _, ...rest }) => rest);
  return seriesToTable(buildSeriesSet({ kind: 'series', series: numbered }, {}).set);
}

function asTable(dataset: Dataset, field: string): Table {
  const table = dataset.kind === 'table' ? dataset.table : longTable(dataset.series);
  if (table.rowCount === 0 || table.columns.length === 0) throw invalidInput(field, 'has no rows to analyze');
  return table;
}

async function runStep(
  { field, definition, options }: Step,
  data: AnalysisData,
  { seed, deadline, signal, runtime }: WorkContext,
): Promise<ReturnType<typeof tidyOutput> & Pick<AnalysisOutput, 'data'>> {
  try {
    const output = await definition.run(data, options, { seed, deadline, signal, runtime });
    return { ...tidyOutput(output), data: output.data };
  } catch (error) {
    const kind = error instanceof FitserveError ? error.kind : 'internal';
    throw new FitserveError(kind, `${field} (${definition.name}): ${messageOf(error)}`, { cause: error });
  }
}

export const analyzeRoutine: Routine<AnalyzeInput, AnalysisResult> = {
  name: 'analyze',
  async run(input, context) {
    const plan = planAnalyses(input, input);
    const fetch = async (handle: Shared<Dataset>, field: string): Promise<Table> =>
      asTable(await context.subtasks.fetch(handle), field);
    const train = await fetch(input.data, 'data');
    const whole: AnalysisData = {
      train,
      validation: input.validationData && (await fetch(input.validationData, 'validation_data')),
      test: input.testData && (await fetch(input.testData, 'test_data')),
      target: input.target ? findColumn(train, input.target, 'target').name : undefined,
    };
    const most = input.sampleRows ?? Infinity;
    const sets = setsOf(whole).map(({ set, table: { rowCount, columns } }) => {
      return { name: set, rows: rowCount, sampled_rows: Math.min(rowCount, most), columns: columns.length };
    });
    const result: AnalysisResult = { version: 1, target: whole.target ?? null, sets, findings: [], analyses: [] };

    const runAll = async (steps: Step[], data: AnalysisData, prefix: string): Promise<void> => {
      for (const step of steps) {
        const name = prefix + step.name;
        const { name: type, description } = step.definition;
        const seeded = { ...context, seed: deriveSeed(context.seed, name) };
        const { findings, data: passed = data, ...parts } = await runStep(step, data, seeded);
        result.analyses.push({ name, type, description, ...parts });
        result.findings.push(...findings.map((finding) => ({ ...finding, analysis: name, type })));
        const done = result.analyses.length;
        const metrics = { findings: result.findings.length };
        context.emit({ kind: 'step', step: done, progress: done / countSteps(plan), source: name, metrics });
        await setImmediate();
        // An analysis that was cut short may have missed something, and silence would pass for a clean result.
        if (shouldStop(context)) {
          throw new FitserveError(
            'deadline-exceeded',
            `the time ran out in ${quote(name)}; set sample_rows (--sample-rows)`,
          );
        }
        await runAll(step.children, passed, `${name}/`);
      }
    };
    await runAll(plan, sampleSets(whole, most, context.seed), '');
    result.findings.sort(bySeverity);
    return result;
  },
};
