#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { messageOf } from '../../models/errors.js';
import { analyzeCommand } from './commands/analyze.js';
import { backupCommand, cleanCommand, restoreCommand } from './commands/backup.js';
import { datasetsCommand } from './commands/datasets.js';
import { estimatorsCommand } from './commands/estimators.js';
import { evaluateCommand } from './commands/evaluate.js';
import { generateCommand } from './commands/generate.js';
import { jobsCommand } from './commands/jobs.js';
import { exportCommand, importCommand, modelsCommand } from './commands/models.js';
import { predictCommand } from './commands/predict.js';
import { serveCommand } from './commands/serve.js';
import { studiesCommand } from './commands/studies.js';
import { trainCommand } from './commands/train.js';
import { tuneCommand } from './commands/tune.js';
import { Interrupted } from './follow-job.js';
import { notify } from './output.js';

const INTERRUPTED_STATUS = 130;

const COMMANDS = [
  serveCommand,
  trainCommand,
  tuneCommand,
  predictCommand,
  evaluateCommand,
  analyzeCommand,
  importCommand,
  exportCommand,
  modelsCommand,
  jobsCommand,
  studiesCommand,
  datasetsCommand,
  estimatorsCommand,
  generateCommand,
  backupCommand,
  restoreCommand,
  cleanCommand,
];

const { version, description } = JSON.parse(readFileSync(new URL('../../../package.json', import.meta.url), 'utf8'));
const program = new Command('fitserve').description(description).version(version);
for (const command of COMMANDS) program.addCommand(command);

// A reader such as `head` may close the pipe once it has seen enough.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') notify(`error: cannot write the output: ${error.message}`);
  process.exit(error.code === 'EPIPE' ? 0 : 1);
});

try {
  await program.parseAsync();
} catch (error) {
  notify(error instanceof Interrupted ? error.message : `error: ${messageOf(error)}`);
  process.exitCode = error instanceof Interrupted ? INTERRUPTED_STATUS : 1;
}
