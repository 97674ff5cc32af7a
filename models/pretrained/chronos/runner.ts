import type { Runtime } from '../../core/context.js';
import { type Arrays, mapRecord, type Weights, zerosOf } from '../../engine/index.js';
import { lastValues } from '../../math/gaps.js';
import type { ChronosConfig } from './config.js';
import { type ChronosGraph, type GraphSettings, openChronosGraph } from './graphs.js';
import { inputSpecs, positionInputs, tokenCount } from './network.js';
import { PatchWriter, type Row } from './patches.js';
import { forecastAnyHorizon, type Group, type GroupForecast } from './unroll.js';

export interface RunSettings extends Omit<GraphSettings, 'steps'> {
  /** The most recent points that are read. */
  context: number;
}

/** Enough for the matrix products to run at full speed, while the activations stay within some tens of megabytes. */
const TOKENS_A_RUN = 1_024;
/** Attention within groups is computed over the whole run, so its cost grows with the square of the rows. */
const GROUPED_ROWS_A_RUN = 64;
/** A group cannot be split, so a larger one reads a shorter past. This many take about a gigabyte. */
const MOST_TOKENS_A_GROUP = 12_288;
/** A row joins a run only if it fills this share of the run's length. */
const LEAST_FILL = 0.85;
/** Each number of future patches has a graph of its own, which keeps its working memory. */
const MOST_GRAPHS = 3;

interface Job {
  rows: Row[];
  tokens: number;
  forecast: GroupForecast;
}

/** Cuts jobs into runs of about one length, so that little is spent on padding. */
function bucketByLength(jobs: Job[], { grouped, quantise }: RunSettings): Job[][] {
  // Padding, or another group, changes the last bits of attention's sums, and rounding to 8 bits would magnify that.
  const [leastFill, mostGroupedRows] = quantise ? [1, 0] : [LEAST_FILL, GROUPED_ROWS_A_RUN];
  const mostRows = grouped ? mostGroupedRows : Infinity;
  const runs: Job[][] = [];
  let rows = 0;
  for (const job of jobs.toSorted((a, b) => b.tokens - a.tokens)) {
    const run = runs.at(-1);
    const tokens = run?.[0].tokens ?? 0;
    rows += job.rows.length;
    if (run && rows <= mostRows && rows * tokens <= TOKENS_A_RUN && job.tokens >= leastFill * tokens) run.push(job);
    else {
      runs.push([job]);
      rows = job.rows.length;
    }
  }
  return runs;
}

/** Forecasts groups of rows. */
export class ChronosRunner {
  /** By steps, the least recently used first. */
  private readonly graphs = new Map<number, ChronosGraph>();
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    readonly config: ChronosConfig,
    private readonly settings: RunSettings,
    private readonly runtime: Runtime,
  ) {}

  /** At the config's levels, which may cross. A group's answer does not depend on the other groups. */
  forecast(weights: Weights, groups: Group[], horizon: number): Promise<GroupForecast[]> {
    const once = (some: Group[], steps: number): Promise<GroupForecast[]> => this.once(weights, some, steps);
    // Calls take turns, so that none releases a graph that another is using.
    const answer = this.turn.then(() => forecastAnyHorizon(this.config, once, groups, horizon));
    this.turn = answer.catch(() => {});
    return answer;
  }

  async release(): Promise<void> {
    await this.turn;
    for (const graph of this.graphs.values()) await graph.release();
    this.graphs.clear();
  }

  private async once(weights: Weights, groups: Group[], steps: number): Promise<GroupForecast[]> {
    const { config, settings } = this;
    const jobs = groups.map((group): Job => {
      const affordable = Math.floor(MOST_TOKENS_A_GROUP / group.length) * config.patch;
      const points = Math.min(settings.context, Math.max(config.patch, affordable));
      const rows = group.map((row) => ({ ...row, past: lastValues(row.past, points) }));
      return {
        rows,
        tokens: tokenCount(config, Math.max(...rows.map(({ past }) => past.length)), steps),
        forecast: [],
      };
    });
    for (const run of bucketByLength(jobs, settings)) {
      await this.run(weights, run, steps);
    }
    return jobs.map(({ forecast }) => forecast);
  }

  private async run(weights: Weights, jobs: Job[], steps: number): Promise<void> {
    const { config } = this;
    const [{ tokens }] = jobs;
    const rows = jobs.flatMap((job, group) => job.rows.map((row) => ({ row, job, group })));
    const specs = inputSpecs(config, { steps, grouped: this.settings.grouped }, rows.length, tokens);
    const inputs: Arrays = { ...mapRecord(specs, zerosOf), ...positionInputs(config, steps, tokens) };
    inputs.groups?.data.set(rows.map(({ group }) => group));
    const writer = new PatchWriter(config, steps, tokens);
    const numbers = mapRecord(inputs, ({ data }) => data);
    const scalers = rows.map(({ row }, i) => writer.write(numbers, i, row));
    const { data, shape } = (await (await this.graphFor(weights, steps)).run(weights, inputs)).quantiles;
    const [, levels, length] = shape;
    for (const [i, { job }] of rows.entries()) {
      const quantiles = new Float64Array(levels * steps);
      for (let at = 0; at < quantiles.length; at++) {
        quantiles[at] = scalers[i].restore(data[(i * levels + Math.floor(at / steps)) * length + (at % steps)]);
      }
      job.forecast.push(quantiles);
    }
  }

  private async graphFor(weights: Weights, asked: number): Promise<ChronosGraph> {
    const { config, graphs } = this;
    const steps = config.kind === 'chronos-2' ? config.patch * Math.ceil(asked / config.patch) : config.horizon;
    const graph =
      graphs.get(steps) ?? (await openChronosGraph(config, { ...this.settings, steps }, weights, this.runtime));
    graphs.delete(steps);
    graphs.set(steps, graph);
    if (graphs.size > MOST_GRAPHS) {
      const [[oldest, unused]] = graphs;
      graphs.delete(oldest);
      await unused.release();
    }
    return graph;
  }
}
