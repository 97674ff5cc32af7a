import { writeFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { Command, Option } from 'commander';
import type { AnalyzeRequest } from '../../../clients/typescript/index.js';
import { type AnalysisResult, invalidInput, SEVERITIES, type Severity } from '../../../models/index.js';
import { analysisPage } from '../../dashboard/charts/analysis-report.js';
import { addConnectionFlags, type ConnectionFlags, withClient } from '../connect.js';
import { uploadDataFiles } from '../data-file.js';
import { addFileFlags, count, type FileFlags, integer, names, number, repeated, withoutUndefined } from '../flags.js';
import { followJob } from '../follow-job.js';
import { formatAnalysis } from '../output/analysis-text.js';
import { notify, print, printJson } from '../output/output.js';
import { readSpecFile } from '../spec-file.js';

const SHOWN_ROWS = 20;

interface AnalyzeFlags extends FileFlags, ConnectionFlags {
  target?: string;
  validation?: string;
  test?: string;
  only?: string[];
  spec?: string[];
  sampleRows?: number;
  seed?: number;
  timeLimit?: number;
  json?: boolean;
  html?: string;
  full?: boolean;
  failOn?: Severity;
}

/** The analyses of all the spec files run; of any other setting, the last one given counts. */
async function settingsOf(flags: AnalyzeFlags): Promise<AnalyzeRequest> {
  const specs = await Promise.all(
    (flags.spec ?? []).map((path) => readSpecFile<AnalyzeRequest>(path, 'AnalyzeRequest')),
  );
  const { target, sampleRows, seed, timeLimit: timeLimitSeconds, only = [] } = flags;
  return {
    ...Object.assign({}, ...specs),
    ...withoutUndefined({ target, sampleRows, seed, timeLimitSeconds }),
    analyses: [...specs.flatMap((spec) => spec.analyses ?? []), ...only.map((type) => ({ type }))],
  };
}

async function report(result: AnalysisResult, file: string, flags: AnalyzeFlags): Promise<void> {
  await (flags.json ? printJson(result) : print(formatAnalysis(result, flags.full ? Infinity : SHOWN_ROWS)));
  if (flags.html) {
    await writeFile(flags.html, analysisPage(result, basename(file))).catch((error: Error) => {
      throw invalidInput('--html', `cannot write the report: ${error.message}`);
    });
    notify(`wrote ${flags.html}`);
  }
  const failing: Severity[] = flags.failOn ? SEVERITIES.slice(0, SEVERITIES.indexOf(flags.failOn) + 1) : [];
  const found = result.findings.filter(({ severity }) => failing.includes(severity)).length;
  if (found > 0) throw new Error(`--fail-on ${flags.failOn}: found ${found} at this severity or above`);
}

const command = new Command('analyze')
  .description('describe a table, and look for leaks, shift, duplicates and mismatched types')
  .argument('<file>', 'the training data')
  .optionsGroup('Analysis:')
  .option('--target <column>', 'the column to be predicted, for correlations and leaks')
  .option('--validation <file>', 'validation data to compare with it')
  .option('--test <file>', 'test data to compare with it')
  .option('--only <types>', 'run these analyses, such as shift,leaks (default: all that the data allows)', names)
  .option('--spec <file>', 'analyses with names, options and children, as JSON or YAML; can be repeated', repeated)
  .option('--sample-rows <count>', 'look at this many random rows of each set at most', count)
  .option('--seed <number>', 'seeds the sampling', integer)
  .option('--time-limit <seconds>', 'fail if it takes longer', number)
  .optionsGroup('Output:')
  .option('--json', 'print the result as JSON')
  .option('--html <file>', 'also write a report with charts, as one file')
  .option('--full', `print every row of each table, not the first ${SHOWN_ROWS}`)
  .addOption(new Option('--fail-on <severity>', 'exit with 1 on a finding this grave').choices(SEVERITIES));

export const analyzeCommand: Command = addConnectionFlags(addFileFlags(command)).action(
  async (file: string, flags: AnalyzeFlags) => {
    const settings = await settingsOf(flags);
    await withClient(flags, async (client) => {
      // Each file is typed on its own, or a mismatch would be an upload error and not a finding.
      const request = { ...settings, ...(await uploadDataFiles(client, file, flags, { alike: false })) };
      const result = await followJob(client, (signal) => client.analyze(request, { signal }), { server: flags.server });
      await report(result as unknown as AnalysisResult, file, flags);
    });
  },
);
