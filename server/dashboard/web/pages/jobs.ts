import type { Job, JobEvent, JobResult } from '../../../../clients/typescript/index.js';
import { call, listAll, stream } from '../api.js';
import {
  type Content,
  element,
  errorNote,
  fill,
  formatTime,
  grid,
  link,
  listPage,
  note,
  type Page,
  poll,
  section,
  stateLabel,
  table,
  warningNote,
  whenChanged,
} from '../dom.js';
import { type Line, lineChart } from '../line-chart.js';
import { reportOf } from './data.js';

const JOBS_SHOWN = 200;
const MOST_CHARTS = 12;
const MOST_LINES = 60;
const UNFINISHED = ['JOB_STATE_QUEUED', 'JOB_STATE_RUNNING'];

const titleOf = ({ kind, name }: Job): string => `${kind} ${name}`.trim();

function secondsOf({ startTime, endTime }: Job): number | undefined {
  return startTime
    ? Math.round((new Date(endTime ?? Date.now()).getTime() - new Date(startTime).getTime()) / 1000)
    : undefined;
}

export const jobsPage: Page = async (root, signal) => {
  const draw = whenChanged((jobs: (Job & { seconds?: number })[]) => {
    const rows = jobs.map((job) => [
      link('jobs', job.id, titleOf(job)),
      stateLabel(job.state),
      job.seconds,
      formatTime(job.createTime),
      job.id,
    ]);
    const header = ['Job', 'State', 'Seconds', 'Created', 'Id'];
    listPage(root, 'Jobs', table(header, rows, 'No jobs yet. Start one under Train.'));
  });
  await poll(signal, 2, async () => {
    const jobs = await listAll<Job>('JobService/ListJobs', 'jobs', {}, JOBS_SHOWN);
    draw(jobs.map((job) => ({ ...job, seconds: secondsOf(job) })));
  });
};

/** A chart for each metric, with a line for each member, fold or trial. */
class Curves {
  readonly box = grid();
  private readonly charts = new Map<string, { show(lines: Line[]): void; lines: Map<string, Line> }>();
  /** A source has one colour in all the charts. */
  private readonly colours = new Map<string, number>();

  constructor(private readonly signal: AbortSignal) {}

  add({ step, metrics, source }: NonNullable<JobEvent['step']>): void {
    if (!this.colours.has(source)) this.colours.set(source, this.colours.size);
    for (const [metric, value] of Object.entries(metrics)) {
      if (!this.charts.has(metric) && this.charts.size < MOST_CHARTS) {
        const { box, show } = lineChart('step', this.signal);
        this.box.append(section(metric, box));
        this.charts.set(metric, { show, lines: new Map() });
      }
      const lines = this.charts.get(metric)?.lines;
      const line = lines?.get(source) ?? { label: source || metric, points: [], colour: this.colours.get(source) };
      // A job that resumes reports the steps since its checkpoint again.
      while ((line.points.at(-1)?.[0] ?? -1) >= step) line.points.pop();
      if (Number.isFinite(value)) line.points.push([step, value]);
      lines?.set(source, line);
    }
  }

  draw(): void {
    for (const { show, lines } of this.charts.values()) show([...lines.values()].slice(-MOST_LINES));
  }
}

function resultOf({ model, evaluation, analysis }: JobResult): Content {
  if (model) return element('p', {}, 'Now serving ', link('models', `${model.name}@${model.version}`), '.');
  if (analysis) return reportOf(analysis, 'Report');
  const scores = evaluation?.scores ?? [];
  const metrics = [...new Set(scores.flatMap((score) => Object.keys(score.metrics)))];
  return table(
    ['Metric', ...scores.map(({ name }) => name)],
    metrics.map((metric) => [metric, ...scores.map((score) => score.metrics[metric])]),
  );
}

export const jobPage: Page = async (root, signal, jobId) => {
  const job = await call<Job>('JobService/GetJob', { jobId });
  const [status, messages] = [element('span'), element('div', { className: 'stack' })];
  const onclick = (): unknown =>
    call('JobService/CancelJob', { jobId }).catch((error) => messages.append(errorNote(error)));
  const cancel = element('button', { onclick }, 'Cancel');
  const progress = element('progress');
  const curves = new Curves(signal);
  const running = element('div', { className: 'row' }, progress, cancel);
  const facts = note(status, ` ${formatTime(job.createTime)} · ${job.id}`);
  fill(root, element('h1', {}, titleOf(job)), facts, running, messages, curves.box);
  if (job.kind === 'tune') {
    const studies = await listAll<{ name: string; jobId: string }>('StudyService/ListStudies', 'studies');
    for (const study of studies) if (study.jobId === jobId) facts.append(' · ', link('studies', study.name, 'trials'));
  }
  for await (const events of stream<JobEvent>('JobService/WatchJob', { jobId }, signal)) {
    for (const { state, step, warning, result } of events) {
      if (state) fill(status, stateLabel(state));
      if (state) running.hidden = !UNFINISHED.includes(state);
      if (step) curves.add(step);
      if (step?.progress !== undefined && !step.source) progress.value = step.progress;
      if (warning) messages.append(warningNote(warning));
      if (result) messages.append(element('section', {}, resultOf(result)));
    }
    curves.draw();
  }
};
