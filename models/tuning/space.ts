import type { SearchSpace } from '../core/dimension.js';
import { invalidInput, listChoices, quote, unknownName } from '../support/errors.js';
import type { JsonObject } from '../support/json.js';
import type { Random } from '../support/random.js';
import { type Axis, ChoiceAxis, type Condition, RangeAxis } from './axis.js';

/** A coordinate for each axis; NaN where a nested parameter does not exist. */
export type Point = number[];

function describeValues({ dimension }: Axis): string {
  if (dimension.type === 'choice') return `one of ${listChoices(dimension.values)}`;
  const steps = dimension.step ? ` in steps of ${dimension.step}` : '';
  return `a ${dimension.type === 'int' ? 'whole ' : ''}number from ${dimension.low} to ${dimension.high}${steps}`;
}

/** A checked space, flattened into axes. A nested parameter comes after the choice that it depends on. */
export class Space {
  readonly axes: Axis[] = [];

  constructor(definition: SearchSpace) {
    this.addAxes(definition);
  }

  private addAxes(space: SearchSpace, condition?: Condition): void {
    for (const [name, dimension] of Object.entries(space)) {
      if (dimension.type !== 'choice') {
        this.axes.push(new RangeAxis(name, dimension, condition));
        continue;
      }
      const choice = new ChoiceAxis(name, dimension, condition);
      const axis = this.axes.push(choice) - 1;
      for (const [text, branch] of Object.entries(dimension.when ?? {})) {
        this.addAxes(branch, { axis, choice: choice.encode(text) });
      }
    }
  }

  /** Makes a point axis by axis, asking only for the coordinates that exist under the choices made so far. */
  build(coordinate: (axis: Axis, index: number) => number): Point {
    const point: Point = [];
    for (let index = 0; index < this.axes.length; index++) {
      const axis = this.axes[index];
      const exists = !axis.condition || point[axis.condition.axis] === axis.condition.choice;
      point.push(exists ? coordinate(axis, index) : Number.NaN);
    }
    return point;
  }

  sample(random: Random): Point {
    return this.build((axis) => axis.sample(random));
  }

  /** Keeps the coordinates that are given, and draws the rest. */
  complete(partial: Point, random: Random): Point {
    return this.build((axis, index) => (Number.isNaN(partial[index]) ? axis.sample(random) : partial[index]));
  }

  decode(point: Point): JsonObject {
    return Object.fromEntries(
      this.axes.flatMap((axis, index) => (Number.isNaN(point[index]) ? [] : [[axis.name, axis.decode(point[index])]])),
    );
  }

  /** NaN for a parameter that is left out or lies outside the space. */
  encode(parameters: JsonObject): Point {
    return this.build((axis) =>
      Object.hasOwn(parameters, axis.name) ? axis.encode(parameters[axis.name]) : Number.NaN,
    );
  }

  /** Refuses parameters that lie outside the space. Some may be left out. */
  checkPoint(parameters: JsonObject, field: string): void {
    const names: string[] = [];
    this.build((axis) => {
      names.push(axis.name);
      if (!Object.hasOwn(parameters, axis.name)) return Number.NaN;
      const value = parameters[axis.name];
      if (!Number.isNaN(axis.encode(value))) return axis.encode(value);
      throw invalidInput(`${field}.${axis.name}`, `must be ${describeValues(axis)}, got ${quote(value)}`);
    });
    const stray = Object.keys(parameters).find((name) => !names.includes(name));
    if (stray !== undefined) throw unknownName(field, 'parameter', stray, names);
  }

  /** How many points there are, in all or under one choice; Infinity if a range is continuous. */
  size(under?: Condition): number {
    let size = 1;
    for (const [index, axis] of this.axes.entries()) {
      if (axis.condition?.axis === under?.axis && axis.condition?.choice === under?.choice) size *= this.span(index);
    }
    return size;
  }

  /** How many settings an axis has, together with those nested under it. */
  span(index: number): number {
    const axis = this.axes[index];
    if (axis.kind === 'range' || !axis.dimension.when) return axis.size;
    return axis.dimension.values.reduce<number>((sum, _, choice) => sum + this.size({ axis: index, choice }), 0);
  }
}
