import type { Runtime } from '../../../core/context.js';
import {
  type CompiledNetwork,
  compileNetwork,
  exportNetwork,
  type Graph,
  mapRecord,
  openGraph,
  readWeights,
  toNamedTensors,
  type Weights,
} from '../../../engine/index.js';
import { checkLimit } from '../../../support/limits.js';
import type { ForecastModel } from '../forecaster/definition.js';
import type { Network, Pass, RunPass } from './network.js';

/** The saved state of a neural forecaster. The weights are inside the graphs. */
export interface StoredNetwork<Plan> {
  plan: Plan;
  graphs: Record<string, Uint8Array>;
}

export function exportPasses(passes: Network['passes'], weights: Weights): Record<string, Uint8Array> {
  return mapRecord(passes, ({ network, inputs }) => exportNetwork(network, inputs, weights));
}

export function modelOf(network: Network, run: RunPass, paths = network.paths ?? 0): ForecastModel {
  return {
    minHistory: network.sampling.coldStarts ? 0 : 1,
    forecast(series, request) {
      const samples = Math.max(request.samples, paths);
      checkLimit('max-output-values', samples * request.horizon, 'the sample paths of one series');
      return network.forecast(run, series, { ...request, samples });
    },
  };
}

export async function openNetwork(
  network: Network,
  graphs: Record<string, Uint8Array>,
  runtime: Runtime,
): Promise<ForecastModel> {
  const opened: Record<string, Graph> = {};
  for (const [name, bytes] of Object.entries(graphs)) opened[name] = await openGraph(bytes, runtime);
  return {
    ...modelOf(network, (name, inputs) => opened[name].run(inputs)),
    exportOnnx: () => graphs[Object.keys(network.passes)[0]],
    weights: () => toNamedTensors(Object.assign({}, ...Object.values(graphs).map(readWeights))),
    async dispose() {
      for (const graph of Object.values(opened)) await graph.release();
    },
  };
}

/** Passes for weights that are still changing. Each is compiled when it is first run. */
export class LivePasses {
  private readonly compiled = new Map<string, CompiledNetwork>();

  constructor(
    private readonly passes: Record<string, Pass>,
    private readonly runtime: Runtime,
  ) {}

  using(weights: Weights): RunPass {
    return async (name, inputs) => {
      const pass = this.passes[name];
      const graph = this.compiled.get(name) ?? (await compileNetwork(pass.network, pass.inputs, this.runtime));
      this.compiled.set(name, graph);
      return graph.run(weights, inputs);
    };
  }

  async release(): Promise<void> {
    for (const graph of this.compiled.values()) await graph.release();
  }
}
