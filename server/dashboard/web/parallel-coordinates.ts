import type { Json } from '../../../clients/typescript/index.js';
import { formatNumber } from './dom.js';

const [USUAL_WIDTH, HEIGHT, MARGIN_X, MARGIN_Y] = [1100, 280, 70, 34];
const MOST_LABELS = 10;
const LONGEST_LABEL = 18;
/** As a share of the axis. */
const LABEL_HEIGHT = 0.06;
/** With more axes than fit at this gap, the chart grows and scrolls. */
const NARROWEST_GAP = 125;

export interface Axis {
  name: string;
  log?: boolean;
  /** The value that stands for all those beyond it. */
  clippedAt?: number;
  /** For each line; undefined where it has no such parameter. */
  values: (Json | undefined)[];
}

function shape(tag: string, attributes: Record<string, string | number>, text = ''): SVGElement {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.textContent = text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL)}…` : text;
  return made;
}

/** Each value's height from 0 to 1, and the labels to put on the axis. */
function placeOn({ values, log, clippedAt }: Axis): { heights: (number | undefined)[]; labels: [number, string][] } {
  const present = values.filter((value) => value !== undefined);
  if (present.every((value) => typeof value === 'number')) {
    const warp = log ? Math.log : Number;
    const [low, high] = [Math.min(...present), Math.max(...present)];
    const height = (value: number): number => (high > low ? (warp(value) - warp(low)) / (warp(high) - warp(low)) : 0.5);
    const distinct = [...new Set(present)].sort((a, b) => a - b);
    const crowded = distinct.some((value, i) => i > 0 && height(value) - height(distinct[i - 1]) < LABEL_HEIGHT);
    const labels = (crowded ? [low, high] : distinct).map((value): [number, string] => {
      const sign = value !== clippedAt ? '' : value === high ? '≥ ' : '≤ ';
      return [height(value), sign + formatNumber(value)];
    });
    return { heights: values.map((value) => (typeof value === 'number' ? height(value) : undefined)), labels };
  }
  const textOf = (value: Json): string => (typeof value === 'string' ? value : JSON.stringify(value));
  const choices = [...new Set(present.map(textOf))].sort();
  const height = (text: string): number => (choices.indexOf(text) + 0.5) / choices.length;
  const labels = choices.length <= MOST_LABELS ? choices.map((text): [number, string] => [height(text), text]) : [];
  return { heights: values.map((value) => (value === undefined ? undefined : height(textOf(value)))), labels };
}

/** The lines come worst first, and get stronger towards the best. */
export function parallelCoordinates(axes: Axis[]): SVGElement {
  const width = Math.max(USUAL_WIDTH, NARROWEST_GAP * axes.length);
  const chart = shape('svg', { viewBox: `0 0 ${width} ${HEIGHT}`, class: 'parallel', role: 'img' });
  chart.style.minWidth = `${0.8 * width}px`;
  const placed = axes.map(placeOn);
  const x = (axis: number): number => MARGIN_X + (axis * (width - 2.3 * MARGIN_X)) / Math.max(1, axes.length - 1);
  const y = (height: number): number => HEIGHT - MARGIN_Y / 2 - height * (HEIGHT - 1.5 * MARGIN_Y);
  const count = axes[0].values.length;
  for (let line = 0; line < count; line++) {
    const points = placed.flatMap(({ heights }, axis) => {
      const height = heights[line];
      return height === undefined ? [] : `${x(axis)},${y(height)}`;
    });
    const opacity = Math.max(0.06, 0.5 / Math.sqrt(count)) + 0.5 * ((line + 1) / count) ** Math.max(2, count / 10);
    chart.append(shape('path', { d: `M${points.join('L')}`, opacity, class: line === count - 1 ? 'best' : '' }));
  }
  for (const [axis, { labels }] of placed.entries()) {
    chart.append(
      shape('path', { class: 'axis', d: `M${x(axis)},${y(0)}V${y(1)}` }),
      shape('text', { x: x(axis), y: 14, 'text-anchor': 'middle', class: 'name' }, axes[axis].name),
      ...labels.map(([height, text]) => shape('text', { x: x(axis) + 5, y: y(height) + 4 }, text)),
    );
  }
  return chart;
}
