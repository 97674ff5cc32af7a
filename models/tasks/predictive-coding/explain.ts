// What a hierarchy makes of a set of rows: states, predictions, errors, and the input decoded from the top tier alone.
import type { Runtime } from '../../core/context.js';
import { findNamed } from '../../data/columns.js';
import { convertColumn } from '../../data/convert.js';
import type { Table } from '../../data/table.js';
import {
  type Arrays,
  type CompiledNetwork,
  compileNetwork,
  mapRecord,
  type NetworkFunction,
  sizeOf,
  type Weights,
} from '../../engine/index.js';
import { invalidInput, listChoices } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { encode, vectorValues } from './fields.js';
import { descend, energyOf, type Tier } from './hierarchy.js';
import { type Given, Inference, stateSpecs } from './inference.js';
import type { Settings } from './settings.js';

export const RECONSTRUCTION = 'reconstruction';

export interface Rows {
  count: number;
  given: Given;
  /** A tier that is clamped to each of these states in turn. Each row keeps the one that leaves the least energy. */
  choice?: { tier: string; states: Float32Array[] };
}

/** Row after row, in scaled units: `TIER.state`, `TIER.prediction`, `TIER.error`, and the others of `Explainer`. */
export type Explanation = Record<string, Float32Array>;

/** Reads the tiers that the table has columns for. A free tier is clamped by a list column named `TIER.state`. */
export async function readRows(tiers: Tier[], table: Table): Promise<Rows> {
  const given: Given = {};
  for (const { name, shape, clamp } of tiers) {
    const states = clamp ? undefined : findNamed(table.columns, `${name}.state`);
    if (states) given[name] = Float32Array.from(vectorValues(convertColumn(states, 'list'), sizeOf(shape)));
    else if (clamp?.fields.some(({ column }) => findNamed(table.columns, column.name)))
      given[name] = await encode(clamp, table);
  }
  if (Object.keys(given).length > 0) return { count: table.rowCount, given };
  const names = tiers.flatMap(({ name, clamp }) => clamp?.fields.map(({ column }) => column.name) ?? `${name}.state`);
  throw invalidInput('data', `has none of the model's columns: ${listChoices(names)}`);
}

export function pickRows({ count, given }: Rows, rows: ArrayLike<number>): Given {
  return mapRecord(given, (values) => {
    const width = values.length / count;
    const picked = new Float32Array(rows.length * width);
    for (let i = 0; i < rows.length; i++)
      picked.set(values.subarray(rows[i] * width, (rows[i] + 1) * width), i * width);
    return picked;
  });
}

function describe(tiers: Tier[]): NetworkFunction {
  return (net, states) => {
    const { total, predictions, errors } = energyOf(net, tiers, states);
    const decoded = descend(net, tiers, states[tiers[tiers.length - 1].name], (_, prediction) => prediction);
    const ofTiers = Object.keys(errors).flatMap((name) => [
      [`${name}.prediction`, predictions[name]],
      [`${name}.error`, errors[name]],
    ]);
    return { energy: total, [RECONSTRUCTION]: decoded[tiers[0].name], ...Object.fromEntries(ofTiers) };
  };
}

export class Explainer {
  private constructor(
    readonly inference: Inference,
    private readonly network: CompiledNetwork,
  ) {}

  static async open(tiers: Tier[], settings: Settings, blockRows: number, runtime: Runtime): Promise<Explainer> {
    const network = await compileNetwork(describe(tiers), stateSpecs(tiers, blockRows), runtime);
    return new Explainer(new Inference(tiers, settings, blockRows, runtime), network);
  }

  /** Beside the tiers' own, `wanted` may name `reconstruction`, `energy`, `steps` and `converged`. */
  async explain(weights: Weights, rows: Rows, wanted: string[], mostSteps: number): Promise<Explanation> {
    const size = this.inference.rows;
    const explanation: Explanation = {};
    for (let start = 0; start < rows.count; start += size) {
      const count = Math.min(size, rows.count - start);
      // The last block is filled up with its own rows, which converge no later than it would have.
      const block = pickRows(
        rows,
        Array.from({ length: size }, (_, i) => start + (i % count)),
      );
      const found = await this.explainBest(weights, block, rows.choice, mostSteps);
      for (const name of wanted) {
        const data = found[name];
        const width = data.length / size;
        if (start === 0) checkLimit('max-output-values', rows.count * width, `values of ${name}`);
        explanation[name] ??= new Float32Array(rows.count * width);
        explanation[name].set(data.subarray(0, count * width), start * width);
      }
    }
    return explanation;
  }

  async release(): Promise<void> {
    await Promise.all([this.inference.release(), this.network.release()]);
  }

  private async explainBlock(weights: Weights, block: Given, mostSteps: number): Promise<Explanation> {
    const { states, steps, converged } = await this.inference.run(weights, block, mostSteps);
    const ofStates = Object.entries(states).map(([name, state]) => [`${name}.state`, state]);
    const arrays: Arrays = { ...(await this.network.run(weights, states)), ...Object.fromEntries(ofStates) };
    return { ...mapRecord(arrays, ({ data }) => Float32Array.from(data)), steps, converged };
  }

  private async explainBest(
    weights: Weights,
    block: Given,
    choice: Rows['choice'],
    mostSteps: number,
  ): Promise<Explanation> {
    if (!choice) return this.explainBlock(weights, block, mostSteps);
    const size = this.inference.rows;
    let best: Explanation | undefined;
    for (const state of choice.states) {
      const clamped = pickRows({ count: 1, given: { [choice.tier]: state } }, new Int32Array(size));
      const found = await this.explainBlock(weights, { ...block, ...clamped }, mostSteps);
      best ??= found;
      for (let row = 0; row < size; row++) {
        if (!(found.energy[row] < best.energy[row])) continue;
        for (const [name, values] of Object.entries(found)) {
          const width = values.length / size;
          best[name].set(values.subarray(row * width, (row + 1) * width), row * width);
        }
      }
    }
    return best ?? {};
  }
}
