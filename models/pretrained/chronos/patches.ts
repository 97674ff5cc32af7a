import type { NumberArray } from '../../engine/index.js';
import type { ChronosConfig } from './config.js';
import { futurePatches, patchWidth } from './network.js';

/** A target or a covariate. NaN marks a missing value. */
export interface Row {
  past: Float64Array;
  /** The values to come, where they are known. */
  future?: Float64Array;
}

/** The scale that the models were trained to give a constant series. */
const FLAT_SCALE = 1e-5;
/** A deviation this far below the mean is the rounding of that mean. */
const ROUNDING = 1e-12;

/** Instance normalisation: a row is standardised by its own past, and for Chronos-2 then squashed by asinh. */
export class Scaler {
  private readonly centre: number;
  private readonly deviation: number;
  private readonly squashes: boolean;

  constructor(config: ChronosConfig, past: Float64Array) {
    let [count, sum, squares] = [0, 0, 0];
    for (let t = 0; t < past.length; t++) {
      if (Number.isNaN(past[t])) continue;
      count++;
      sum += past[t];
    }
    this.centre = sum / count || 0;
    for (let t = 0; t < past.length; t++) squares += (past[t] - this.centre) ** 2 || 0;
    const deviation = count === 0 ? 1 : Math.sqrt(squares / count);
    this.deviation = deviation > ROUNDING * Math.abs(this.centre) ? deviation : FLAT_SCALE;
    this.squashes = config.kind === 'chronos-2' && config.asinh;
  }

  scale(value: number): number {
    const standard = (value - this.centre) / this.deviation;
    return this.squashes ? Math.asinh(standard) : standard;
  }

  restore(value: number): number {
    return this.centre + this.deviation * (this.squashes ? Math.sinh(value) : value);
  }
}

/** Fills the inputs `patches` and `visible`, row by row. A short past is padded at its start with hidden patches. */
export class PatchWriter {
  /** The points of the past that a row has room for. */
  readonly room: number;

  constructor(
    private readonly config: ChronosConfig,
    private readonly steps: number,
    private readonly tokens: number,
  ) {
    this.room = (tokens - 1 - futurePatches(config, steps)) * config.patch;
  }

  write(inputs: Record<string, NumberArray>, index: number, { past, future }: Row): Scaler {
    const { config, tokens, room } = this;
    const { patch } = config;
    const width = patchWidth(config);
    const register = room / patch;
    const patches = inputs.patches.subarray(index * tokens * width, (index + 1) * tokens * width).fill(0);
    const visible = inputs.visible.subarray(index * tokens, (index + 1) * tokens);
    visible.fill(0, 0, register).fill(1, register);
    const scaler = new Scaler(config, past);
    const valuesAt = width - 2 * patch;
    // Time 0 is the first step to forecast.
    for (let time = -past.length; time < futurePatches(config, this.steps) * patch; time++) {
      const value = time < 0 ? past[past.length + time] : (future?.[time] ?? Number.NaN);
      if (Number.isNaN(value)) continue;
      const token = Math.floor((room + time) / patch) + (time < 0 ? 0 : 1);
      const at = token * width + valuesAt + ((room + time) % patch);
      patches[at] = scaler.scale(value);
      patches[at + patch] = 1;
      visible[token] = 1;
    }
    for (let token = 0; config.kind === 'chronos-2' && token < tokens; token++) {
      const start = (token <= register ? token : token - 1) * patch - room;
      for (let i = 0; i < patch; i++) patches[token * width + i] = (start + i) / config.timeScale;
    }
    return scaler;
  }
}
