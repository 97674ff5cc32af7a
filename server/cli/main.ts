#!/usr/bin/env node
import { Command } from 'commander';
import { messageOf } from '../../models/index.js';
import { launchEarly } from '../jobs/process/launch.js';
import { packageFacts } from '../process/package.js';
import { commandFirst } from './command-first.js';
import { Interrupted } from './follow-job.js';
import { notify } from './output/output.js';

const INTERRUPTED_STATUS = 130;

/** Loaded on demand, since most of a short command's time goes into loading code. */
const COMMANDS = new Map<string, () => Promise<Command>>([
  ['serve', async () => (await import('./commands/serve.js')).serveCommand],
  ['train', async () => (await import('./commands/train.js')).trainCommand],
  ['tune', async () => (await import('./commands/tune.js')).tuneCommand],
  ['index', async () => (await import('./commands/search-index.js')).indexCommand],
  ['predict', async () => (await import('./commands/predict.js')).predictCommand],
  ['evaluate', async () => (await import('./commands/evaluate.js')).evaluateCommand],
  ['analyze', async () => (await import('./commands/analyze.js')).analyzeCommand],
  ['import', async () => (await import('./commands/models.js')).importCommand],
  ['export', async () => (await import('./commands/models.js')).exportCommand],
  ['models', async () => (await import('./commands/models.js')).modelsCommand],
  ['jobs', async () => (await import('./commands/jobs.js')).jobsCommand],
  ['studies', async () => (await import('./commands/studies.js')).studiesCommand],
  ['datasets', async () => (await import('./commands/datasets.js')).datasetsCommand],
  ['estimators', async () => (await import('./commands/estimators.js')).estimatorsCommand],
  ['generate', async () => (await import('./commands/generate.js')).generateCommand],
  ['pull', async () => (await import('./commands/pull.js')).pullCommand],
  ['backup', async () => (await import('./commands/backup.js')).backupCommand],
  ['restore', async () => (await import('./commands/backup.js')).restoreCommand],
  ['clean', async () => (await import('./commands/backup.js')).cleanCommand],
]);
const JOB_COMMANDS = ['train', 'tune', 'index', 'evaluate', 'analyze'];

/** A guess, made before the flags are parsed. A wrong one costs only time. */
function runsJobHere([name, ...rest]: string[]): boolean {
  const elsewhere = rest.some((word) => /^(--server|--run|--help|-h)(=|$)/.test(word));
  return JOB_COMMANDS.includes(name) && !elsewhere && !process.env.FITSERVE_SERVER;
}

const words = commandFirst(process.argv.slice(2));
if (runsJobHere(words)) launchEarly();

const { version, description } = packageFacts();
const program = new Command('fitserve').description(description).version(version);
const named = COMMANDS.get(words[0]);
for (const load of named ? [named] : COMMANDS.values()) program.addCommand(await load());

// A reader such as `head` may close the pipe once it has seen enough.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') notify(`error: cannot write the output: ${error.message}`);
  process.exit(error.code === 'EPIPE' ? 0 : 1);
});

try {
  await program.parseAsync(words, { from: 'user' });
} catch (error) {
  notify(error instanceof Interrupted ? error.message : `error: ${messageOf(error)}`);
  process.exitCode = error instanceof Interrupted ? INTERRUPTED_STATUS : 1;
}
