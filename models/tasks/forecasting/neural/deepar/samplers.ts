// Ancestral sampling: each path's draws become its own lags.
import {
  type Arrays,
  BATCH,
  LENGTH,
  type Net,
  type Specs,
  STEPS,
  scan,
  type Tensor,
  type TensorSpec,
  tf,
  withPrefix,
  zipRecord,
} from '../../../../engine/index.js';
import type { Random } from '../../../../support/random.js';
import { bounded } from '../channels.js';
import type { Distribution } from '../distributions.js';
import type { Pass, RunPass } from '../network.js';
import { asColumns, stepsOf } from '../paths.js';
import { type StackPlan, stateNames } from '../recurrent-stack.js';
import type { Units } from '../units.js';

/** Keeps one wild draw from carrying its path away. */
export const LARGEST_LAG_INPUT = 20;

export interface Advanced {
  /** Each is `[series × paths]`. */
  parameters: Tensor[];
  state: Tensor[];
}

export type Advance = (net: Net, recent: Tensor, given: Tensor, codes: Tensor, state: Tensor[]) => Advanced;

interface Layout extends StackPlan {
  context: number;
  recentLags: number[];
  output: Distribution;
}

/** Some series, run up to their ends. */
interface Start {
  /** Over the context and the horizon. */
  inputs: Arrays;
  state: Arrays;
  /** The scaled values of each series, last first. */
  latest: Float64Array[];
  units: Units[];
  randoms: Random[];
  horizon: number;
  samples: number;
}

export interface Sampler {
  name: string;
  pass: Pass;
  /** For each series, `[samples, horizon]` in the data's units. */
  draw(run: RunPass, start: Start): Promise<Float64Array[]>;
}

const columns = (width: number): TensorSpec => ({ shape: [width, BATCH, LENGTH] });

function stateSpecs(layout: Layout): Specs {
  return Object.fromEntries(stateNames(layout).map((name) => [name, columns(layout.hiddenSize)]));
}

/** Leaves the graph at every step to draw, which copies the state of every path out and back in. */
export function stepSampler(layout: Layout, oneStep: Specs, advance: Advance): Sampler {
  const { context, recentLags, output } = layout;
  const names = stateNames(layout);
  return {
    name: 'step',
    pass: {
      inputs: { ...oneStep, recent: columns(recentLags.length), ...stateSpecs(layout) },
      network(net, tensors) {
        const before = names.map((name) => tensors[name]);
        const { parameters, state } = advance(
          net,
          tensors.recent,
          tf.squeeze(tensors.given, [1]),
          tensors.codes,
          before,
        );
        return { ...zipRecord(output.parameterNames, parameters), ...withPrefix('next_', zipRecord(names, state)) };
      },
    },
    async draw(run, { inputs, state, units, randoms, horizon, samples }) {
      const paths = units.map(() => new Float64Array(samples * horizon));
      const count = units.length * samples;
      const scaled = new Float32Array(horizon * count);
      for (let step = 0; step < horizon; step++) {
        const recent = asColumns(inputs.recent, samples, context + step);
        for (let i = 0; recentLags[i] <= step; i++) {
          const drawnAt = (step - recentLags[i]) * count;
          recent.data.set(scaled.subarray(drawnAt, drawnAt + count), i * count);
        }
        const results = await run('step', {
          ...inputs,
          ...state,
          recent,
          given: stepsOf(inputs.given, context + step, 1),
        });
        state = Object.fromEntries(names.map((name) => [name, results[`next_${name}`]]));
        const parameters = output.parameterNames.map((name) => results[name].data);
        for (const [i, own] of units.entries()) {
          for (let path = 0, row = i * samples; path < samples; path++, row++) {
            const value = output.draw(randoms[i], parameters, row, own);
            paths[i][path * horizon + step] = value;
            scaled[step * count + row] = bounded((value - own.centre) / own.scale, LARGEST_LAG_INPUT);
          }
        }
      }
      return paths;
    },
  };
}

/** The two uniform numbers of every draw, each `[horizon, series × samples]`. */
function uniforms({ randoms, horizon, samples }: Start): Float32Array[] {
  const [first, second] = [0, 1].map(() => new Float32Array(horizon * randoms.length * samples));
  for (let step = 0, at = 0; step < horizon; step++) {
    for (const random of randoms) {
      for (let path = 0; path < samples; path++, at++) {
        first[at] = random.uniform();
        second[at] = random.uniform();
      }
    }
  }
  return [first, second];
}

/** From `[horizon, series, samples]`, the paths of one series. */
function pathsOf(drawn: ArrayLike<number>, series: number, { units, horizon, samples }: Start): Float64Array {
  const { centre, scale } = units[series];
  const paths = new Float64Array(samples * horizon);
  for (let step = 0; step < horizon; step++) {
    const from = (step * units.length + series) * samples;
    for (let path = 0; path < samples; path++) paths[path * horizon + step] = centre + scale * drawn[from + path];
  }
  return paths;
}

/** Runs the whole horizon as one loop in the graph, which is given its random numbers. */
export function graphSampler(
  layout: Layout,
  oneStep: Specs,
  advance: Advance,
  drawFrom: NonNullable<Distribution['drawFrom']>,
): Sampler {
  const { context, recentLags } = layout;
  const { given, recent: _, ...statics } = oneStep;
  const width = given.shape[2];
  const reach = recentLags[recentLags.length - 1];
  const perDraw = { shape: [STEPS, BATCH, LENGTH] };
  const own = { given: { shape: [STEPS, BATCH, width] }, first: perDraw, second: perDraw, latest: columns(reach) };
  return {
    name: 'paths',
    pass: {
      inputs: { ...stateSpecs(layout), ...statics, ...own },
      network(net, tensors) {
        const places = tf.tensor1d(
          recentLags.map((lag) => lag - 1),
          'int32',
        );
        const { outputs } = scan(
          ([latest, ...before], [features, first, second]) => {
            const { parameters, state } = advance(net, tf.gather(latest, places), features, tensors.codes, before);
            const drawn = drawFrom(
              parameters.map((parameter) => tf.reshape(parameter, first.shape)),
              first,
              second,
            );
            const newest = tf.expandDims(tf.clipByValue(drawn, -LARGEST_LAG_INPUT, LARGEST_LAG_INPUT), 0);
            const shifted = reach > 1 ? tf.concat([newest, tf.slice(latest, 0, reach - 1)]) : newest;
            return { carry: [shifted, ...state], outputs: [drawn] };
          },
          [tensors.latest, ...stateNames(layout).map((name) => tensors[name])],
          [tensors.given, tensors.first, tensors.second],
        );
        return { drawn: outputs[0] };
      },
    },
    async draw(run, start) {
      const { inputs, state, horizon, samples } = start;
      const count = start.units.length;
      const features = new Float32Array(horizon * count * width);
      for (let step = 0; step < horizon; step++) {
        features.set(stepsOf(inputs.given, context + step, 1).data, step * count * width);
      }
      const latest = new Float32Array(count * reach).map(
        (_, at) => bounded(start.latest[Math.floor(at / reach)][at % reach], LARGEST_LAG_INPUT) || 0,
      );
      const [first, second] = uniforms(start).map((data) => ({ shape: [horizon, count, samples], data }));
      const { drawn } = await run('paths', {
        ...{ ...inputs, ...state, first, second },
        given: { shape: [horizon, count, width], data: features },
        latest: asColumns({ shape: [count, reach], data: latest }, samples),
      });
      return start.units.map((_, series) => pathsOf(drawn.data, series, start));
    },
  };
}
