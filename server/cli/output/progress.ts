import type { JobEvent } from '../../../clients/typescript/index.js';
import { formatNumber, inert, notify, printWarning, stateName } from './output.js';

const BAR_CELLS = 20;
const TERMINAL_INTERVAL_MS = 100;
const LOG_INTERVAL_MS = 5_000;
const METRICS_SHOWN = 3;
const CLEAR_LINE = '\r\x1b[K';

function formatSeconds(seconds: number): string {
  const whole = Math.ceil(seconds);
  if (whole < 60) return `${whole} s`;
  return whole < 3600 ? `${Math.floor(whole / 60)} min ${whole % 60} s` : `${(whole / 3600).toFixed(1)} h`;
}

function formatMetrics(metrics: Record<string, number>): string[] {
  const names = Object.keys(metrics).sort((a, b) => Number(b.endsWith('loss')) - Number(a.endsWith('loss')));
  return names.slice(0, METRICS_SHOWN).map((name) => `${name} ${formatNumber(metrics[name])}`);
}

/** Shows a job on standard error: a bar on a terminal, and a line every few seconds in a log. */
export class Progress {
  private readonly terminal = process.stderr.isTTY === true;
  private readonly timer = setInterval(() => this.draw(), this.terminal ? TERMINAL_INTERVAL_MS : LOG_INTERVAL_MS);
  private startedAt?: number;
  private reportedShare = 0;
  private status = 'starting';
  private loggedAStep = false;

  constructor(private readonly timeLimitSeconds = Infinity) {}

  show({ state, step, trial, warning }: JobEvent): void {
    if (state === 'JOB_STATE_RUNNING') this.startedAt ??= Date.now();
    if (state) this.status = stateName(state);
    if (warning) {
      this.clear();
      printWarning(warning);
    }
    if (step) {
      if (!step.source) this.reportedShare = step.progress ?? this.reportedShare;
      // A model that counts epochs reports within its first one too.
      const done = step.step > 0 && `step ${step.step}`;
      this.status = [step.source, done, ...formatMetrics(step.metrics)].filter(Boolean).join('  ');
      if (!this.loggedAStep) this.draw();
      this.loggedAStep = true;
    }
    if (trial && !['running', 'paused'].includes(stateName(trial.state))) {
      const outcome = trial.error || (trial.score === undefined ? '' : formatNumber(trial.score));
      this.clear();
      notify(`trial ${trial.number} ${stateName(trial.state)}  ${outcome}  ${JSON.stringify(trial.parameters)}`);
    }
  }

  close(): void {
    clearInterval(this.timer);
    this.clear();
  }

  private clear(): void {
    if (this.terminal) process.stderr.write(CLEAR_LINE);
  }

  private draw(): void {
    const elapsed = this.startedAt ? (Date.now() - this.startedAt) / 1000 : 0;
    const share = Math.min(1, Math.max(this.reportedShare, elapsed / this.timeLimitSeconds));
    const time = share > 0 ? `${formatSeconds((elapsed * (1 - share)) / share)} left` : formatSeconds(elapsed);
    const line = `${share > 0 ? `${Math.round(100 * share)}%  ` : ''}${time}  ${this.status}`;
    if (!this.terminal) {
      notify(line);
      return;
    }
    const bar = '█'.repeat(Math.round(share * BAR_CELLS)).padEnd(BAR_CELLS, '░');
    const text = inert(`${bar} ${line}`).replaceAll('\n', ' ');
    process.stderr.write(CLEAR_LINE + text.slice(0, (process.stderr.columns || 80) - 1));
  }
}
