import type { ChoiceDimension, RangeDimension } from '../core/dimension.js';
import type { Json } from '../support/json.js';
import type { Random } from '../support/random.js';
import { choiceText } from './check-space.js';

/** The choice under which a nested parameter exists. */
export interface Condition {
  axis: number;
  choice: number;
}

const clampUnit = (value: number): number => Math.min(1, Math.max(0, value));

/** A range, whose coordinate runs from 0 to 1. Each value of a stepped range owns the cell around it. */
export class RangeAxis {
  readonly kind = 'range';
  /** How many values it has; Infinity when continuous. */
  readonly size: number;
  private readonly step: number;
  private readonly start: number;
  private readonly width: number;

  constructor(
    readonly name: string,
    readonly dimension: RangeDimension,
    readonly condition?: Condition,
  ) {
    const { low, high, type, log } = dimension;
    this.step = dimension.step ?? (type === 'int' ? 1 : 0);
    this.size = this.step ? Math.floor((high - low) / this.step + 1e-9) + 1 : Infinity;
    const last = this.step ? this.valueAt(this.size - 1) : high;
    this.start = this.scaled(log ? Math.max(low - this.step / 2, low / 2) : low - this.step / 2);
    this.width = this.scaled(last + this.step / 2) - this.start;
  }

  private scaled(value: number): number {
    return this.dimension.log ? Math.log(value) : value;
  }

  private unrounded(coordinate: number): number {
    const scaled = this.start + coordinate * this.width;
    return this.dimension.log ? Math.exp(scaled) : scaled;
  }

  private indexOf(value: number): number {
    return Math.min(this.size - 1, Math.max(0, Math.round((value - this.dimension.low) / this.step)));
  }

  private valueAt(index: number): number {
    const { low, high, type } = this.dimension;
    const value = low + index * this.step;
    if (type === 'int') return value;
    // Three steps of 0.1 should read 0.3.
    const digits = Math.min(100, Math.max(0, 9 - Math.floor(Math.log10(this.step))));
    return Math.min(high, Math.max(low, Number(value.toFixed(digits)) + 0));
  }

  private position(value: number): number {
    return clampUnit((this.scaled(value) - this.start) / this.width);
  }

  /** The coordinate of a stepped range's value number `index`. */
  at(index: number): number {
    return this.position(this.dimension.low + index * this.step);
  }

  /** The inverse of `at`. */
  indexAt(coordinate: number): number {
    return this.indexOf(this.unrounded(coordinate));
  }

  /** The nearest coordinate that stands for a value. */
  snap(coordinate: number): number {
    return this.step ? this.at(this.indexAt(coordinate)) : clampUnit(coordinate);
  }

  /** The coordinate `by` values further along a stepped range. */
  neighbour(coordinate: number, by: number): number {
    return this.at(this.indexOf(this.unrounded(coordinate) + by * this.step));
  }

  sample(random: Random): number {
    return this.snap(random.uniform());
  }

  decode(coordinate: number): number {
    const value = this.unrounded(coordinate);
    if (this.step) return this.valueAt(this.indexOf(value));
    return Math.min(this.dimension.high, Math.max(this.dimension.low, value));
  }

  /** NaN for a value that the range does not hold. */
  encode(value: Json): number {
    if (typeof value !== 'number' || !(value >= this.dimension.low && value <= this.dimension.high)) return Number.NaN;
    if (!this.step) return this.position(value);
    const index = this.indexOf(value);
    return Math.abs(this.valueAt(index) - value) <= this.step * 1e-6 ? this.at(index) : Number.NaN;
  }
}

/** A choice, whose coordinate is the index of the value. */
export class ChoiceAxis {
  readonly kind = 'choice';
  readonly size: number;
  private readonly indexes: Map<string, number>;

  constructor(
    readonly name: string,
    readonly dimension: ChoiceDimension,
    readonly condition?: Condition,
  ) {
    this.size = dimension.values.length;
    this.indexes = new Map(dimension.values.map((value, index) => [choiceText(value), index]));
  }

  at(index: number): number {
    return index;
  }

  sample(random: Random): number {
    return random.int(this.size);
  }

  decode(coordinate: number): Json {
    return this.dimension.values[coordinate];
  }

  /** NaN for a value that is not among the choices. */
  encode(value: Json): number {
    return this.indexes.get(choiceText(value)) ?? Number.NaN;
  }
}

export type Axis = RangeAxis | ChoiceAxis;
