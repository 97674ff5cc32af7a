import { Command } from 'commander';
import type { Job, JobEvent } from '../../../clients/typescript/index.js';
import { clientCommand, type ListingFlags } from '../client-command.js';
import { followJob } from '../follow-job.js';
import { printModel } from '../output/describe-model.js';
import { print, printJson, printLine, printTable, stateName } from '../output/output.js';
import { writeTensorBoard } from '../output/tensorboard.js';

function printJobs(jobs: Job[]): Promise<void> {
  const rows = jobs.map(({ id, kind, name, state, createTime, startTime, endTime, error }) => {
    const seconds = startTime && Math.round(((endTime ?? new Date()).getTime() - startTime.getTime()) / 1000);
    return [id, kind, name, stateName(state), createTime, seconds, error?.message];
  });
  return printTable(['id', 'kind', 'name', 'state', 'created', 'seconds', 'error'], rows);
}

function printJob(job: Job, { json }: ListingFlags): Promise<void> {
  return json ? printJson(job) : printJobs([job]);
}

const list = clientCommand('list [name]', 'list jobs, or those about one model', async (client, [name], flags) => {
  const jobs = await client.listJobs({ name });
  await (flags.json ? printJson(jobs) : printJobs(jobs));
});

const show = clientCommand('show <id>', 'show one job', async (client, [id], flags) => {
  await printJob(await client.getJob(id), flags);
});

const watch = clientCommand('watch <id>', 'follow a job; --json prints every event', async (client, [id], flags) => {
  if (flags.json) {
    for await (const event of client.watchJob(id)) await print(`${JSON.stringify(event)}\n`);
    return;
  }
  const result = await followJob(client, (signal) => client.watchJob(id, { signal }), flags);
  await (result.model ? printModel(result.model, flags) : printJson(result.evaluation ?? result.analysis));
});

const cancel = clientCommand('cancel <id>', 'stop a job', async (client, [id], flags) => {
  await printJob(await client.cancelJob(id), flags);
});

const tensorboard = clientCommand(
  'tensorboard <id> <folder>',
  "write a job's metrics so far as TensorBoard event files",
  async (client, [id, folder], flags) => {
    const { lastSequence } = await client.getJob(id);
    const events: JobEvent[] = [];
    for await (const event of client.watchJob(id)) {
      if (events.push(event) >= lastSequence) break;
    }
    const runs = await writeTensorBoard(events, folder);
    await (flags.json ? printJson({ runs }) : printLine(`wrote ${runs.length} runs to ${folder}`));
  },
);

export const jobsCommand: Command = new Command('jobs')
  .description('list, watch and cancel jobs')
  .addCommand(list, { isDefault: true })
  .addCommand(show)
  .addCommand(watch)
  .addCommand(tensorboard)
  .addCommand(cancel);
