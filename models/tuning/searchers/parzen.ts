import { normalCdf } from '../../math/normal.js';
import type { Random } from '../../support/random.js';
import type { Point, Space } from '../space.js';

const LOG_ROOT_TWO_PI = Math.log(2 * Math.PI) / 2;

interface Component {
  /** NaN along an axis where it is uniform. */
  centre: Point;
  /** For a range, the deviation of a normal cut off at the ends; for a choice, the chance of a uniform draw. */
  widths: number[];
  weight: number;
  /** The log of its weight and of the normals' constants. */
  logScale: number;
}

/** How wide each point's kernel is along one axis: the larger gap to its neighbours, within limits. */
function widthsAlong(points: Point[], index: number, narrowest: number): number[] {
  const order = [...points.keys()].filter((i) => !Number.isNaN(points[i][index]));
  order.sort((a, b) => points[a][index] - points[b][index]);
  const widths = points.map(() => 1);
  for (const [place, i] of order.entries()) {
    const gapTo = (other?: number): number =>
      other === undefined ? 0 : Math.abs(points[other][index] - points[i][index]);
    widths[i] = Math.max(narrowest, Math.max(gapTo(order[place - 1]), gapTo(order[place + 1])));
  }
  return widths;
}

/** A density over a space: a kernel on each point, over all axes at once, and a uniform one for the unexplored. */
export class Parzen {
  private readonly components: Component[];

  /** `weights` average 1. No kernel is narrower than `narrowest` of a range. */
  constructor(
    private readonly space: Space,
    points: Point[],
    weights: number[],
    narrowest: number,
  ) {
    const widths = space.axes.map((axis, index) =>
      axis.kind === 'range'
        ? widthsAlong(points, index, Math.max(narrowest, 0.5 / axis.size))
        : points.map(() => Math.min(1, 2 / (points.length + 2))),
    );
    const uniform = space.axes.map(() => Number.NaN);
    this.components = [...points, uniform].map((centre, i) => {
      const weight = (weights[i] ?? 1) / (points.length + 1);
      let logScale = Math.log(weight);
      for (const [index, axis] of space.axes.entries()) {
        if (axis.kind !== 'range' || Number.isNaN(centre[index])) continue;
        const width = widths[index][i];
        const inside = normalCdf((1 - centre[index]) / width) - normalCdf(-centre[index] / width);
        logScale -= LOG_ROOT_TWO_PI + Math.log(width * inside);
      }
      return { centre, widths: widths.map((along) => along[i]), weight, logScale };
    });
  }

  sample(random: Random): Point {
    let draw = random.uniform();
    let chosen = 0;
    for (; chosen < this.components.length - 1 && draw > this.components[chosen].weight; chosen++) {
      draw -= this.components[chosen].weight;
    }
    const { centre, widths } = this.components[chosen];
    return this.space.build((axis, index) => {
      if (Number.isNaN(centre[index])) return axis.sample(random);
      if (axis.kind === 'choice') return random.uniform() < widths[index] ? axis.sample(random) : centre[index];
      for (;;) {
        const coordinate = centre[index] + widths[index] * random.normal();
        if (coordinate >= 0 && coordinate <= 1) return axis.snap(coordinate);
      }
    });
  }

  logDensity(point: Point): number {
    const { axes } = this.space;
    const logs = this.components.map(({ centre, widths, logScale }) => {
      let log = logScale;
      for (let index = 0; index < axes.length; index++) {
        const gap = point[index] - centre[index];
        // Densities are relative to the uniform one, so an axis that either side lacks adds nothing.
        if (Number.isNaN(gap)) continue;
        const width = widths[index];
        if (axes[index].kind === 'range') log -= (gap / width) ** 2 / 2;
        else log += Math.log(gap === 0 ? width + (1 - width) * axes[index].size : width);
      }
      return log;
    });
    const largest = Math.max(...logs);
    return largest + Math.log(logs.reduce((sum, log) => sum + Math.exp(log - largest), 0));
  }
}
