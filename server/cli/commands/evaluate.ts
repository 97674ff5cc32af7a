import { writeFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { Command, Option } from 'commander';
import type { EvaluateRequest, Evaluation, FitserveClient } from '../../../clients/typescript/index.js';
import { concatTables, invalidInput, tableToCsv, textColumn } from '../../../models/index.js';
import { tableFromWire } from '../../api/messages/table.js';
import { addConnectionFlags, type ConnectionFlags, withClient } from '../connect.js';
import { readingFor, uploadFile } from '../data-file.js';
import { addFileFlags, type FileFlags, integer, names, number, repeated, withoutUndefined } from '../flags.js';
import { followJob } from '../follow-job.js';
import { printEvaluation } from '../output/describe-evaluation.js';
import { addProblemFlags, type ProblemFlags, problemOf } from '../problem-flags.js';
import { readSpecFile } from '../spec-file.js';

type Options = NonNullable<EvaluateRequest['options']>;

interface EvaluateFlags
  extends ProblemFlags,
    FileFlags,
    ConnectionFlags,
    Pick<Options, 'windows' | 'windowStep' | 'minContext' | 'maxContext' | 'averaging' | 'topK'>,
    Pick<Options, 'by' | 'importance' | 'coverage' | 'threshold'> {
  calibration?: boolean;
  firstCutoff?: string;
  origin?: string;
  predictions?: string[];
  perSeries?: string;
  timeLimit?: number;
  spec?: string;
  json?: boolean;
}

function optionsOf(flags: EvaluateFlags): Options {
  const {
    windows,
    windowStep,
    minContext,
    maxContext,
    averaging,
    topK,
    firstCutoff,
    by,
    importance,
    coverage,
    threshold,
  } = flags;
  const byIndex = firstCutoff !== undefined && /^-?\d+$/.test(firstCutoff);
  const metrics = [flags.metric ?? [], flags.extraMetrics ?? []].flat();
  return withoutUndefined({
    ...{ windows, windowStep, minContext, maxContext, averaging, topK, by, importance, coverage, threshold },
    firstCutoffIndex: byIndex ? integer(firstCutoff) : undefined,
    firstCutoffTime: flags.origin ?? (byIndex ? undefined : firstCutoff),
    metrics: metrics.length > 0 ? metrics : undefined,
    perSeries: flags.perSeries ? true : undefined,
  });
}

async function requestOf(
  client: FitserveClient,
  models: string[],
  path: string,
  flags: EvaluateFlags,
): Promise<EvaluateRequest> {
  const spec = await readSpecFile<EvaluateRequest>(flags.spec, 'EvaluateRequest');
  const reading = models.length > 0 ? readingFor(await client.getModel(models[0])) : {};
  const dataset = await uploadFile(client, path, flags, reading);
  // Ids must be read alike on both sides, or 007 would not find 007.
  const ids = dataset.columns
    .filter(({ type }) => type === 'text')
    .map(({ name }) => ({ name, type: 'text' as const }));
  const predictions: EvaluateRequest['predictions'] = [];
  for (const file of flags.predictions ?? []) {
    const { id } = await uploadFile(client, file, {}, { columns: ids });
    predictions.push({ name: basename(file), data: { dataset: id } });
  }
  return {
    models,
    predictions,
    data: { dataset: dataset.id },
    problem: { ...spec.problem, ...problemOf(flags) },
    options: { ...spec.options, ...optionsOf(flags) },
    timeLimitSeconds: flags.timeLimit ?? spec.timeLimitSeconds,
  };
}

function perSeriesCsv({ scores }: Evaluation): string {
  const tables = scores.flatMap(({ name, perSeries }) => {
    if (!perSeries) return [];
    const { rowCount, columns } = tableFromWire(perSeries);
    return [{ rowCount, columns: [textColumn('model', Array(rowCount).fill(name)), ...columns] }];
  });
  if (tables.length === 0) throw invalidInput('--per-series', 'applies to forecasts, and to tables with --id');
  return tableToCsv(concatTables(tables));
}

const command = new Command('evaluate')
  .description('score models, or predictions made elsewhere; forecasters are scored on the end of each series')
  .argument('<name>', 'one model, several separated by commas, or - to score only --predictions')
  .argument('<file>', 'the data, with the true values')
  .optionsGroup('Scoring:')
  .option('--windows <count>', 'rolling windows (default: 1)', integer)
  .option('--window-step <steps>', 'steps between cutoffs (default: the horizon)', integer)
  .option('--first-cutoff <index-or-time>', 'where the first window starts; a negative index counts from the end')
  .addOption(
    new Option('--origin <time>', 'the first window follows this time, as in predict').conflicts('firstCutoff'),
  )
  .option('--min-context <points>', 'leave out series with less history than this', integer)
  .option('--max-context <points>', 'show models at most this much history', integer)
  .addOption(new Option('--averaging <how>', 'series, as GluonTS; points, as fev').choices(['series', 'points']))
  .option('--top-k <k>', 'the k of recall at k and NDCG', integer)
  .option('--by <column>', 'also score the rows of each value of this column')
  .option('--importance', 'also measure how much each input column matters')
  .option('--calibration', 'also show what was predicted beside what happened')
  .option('--coverage <probability>', 'also score intervals or label sets of this probability', number)
  .option('--threshold <probability>', 'choose the positive class above this probability', number)
  .option('--predictions <file>', 'predictions made elsewhere; can be repeated', repeated)
  .option('--per-series <file>', 'write the metrics of each series, or of each --id of a table, to this CSV')
  .option('--time-limit <seconds>', 'fail if scoring takes longer', number)
  .option('--spec <file>', '`problem` and `options` as JSON or YAML, as --json prints them')
  .option('--json', 'print the result as JSON');

export const evaluateCommand: Command = addConnectionFlags(addFileFlags(addProblemFlags(command))).action(
  (name: string, file: string, flags: EvaluateFlags) =>
    withClient(flags, async (client) => {
      const request = await requestOf(client, name === '-' ? [] : names(name), file, flags);
      const evaluation = await followJob(client, (signal) => client.evaluate(request, { signal }), {
        server: flags.server,
      });
      await printEvaluation(evaluation, flags);
      if (flags.perSeries) await writeFile(flags.perSeries, perSeriesCsv(evaluation));
    }),
);
