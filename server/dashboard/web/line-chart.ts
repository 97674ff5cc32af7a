import type Plot from 'uplot';
import { element, formatNumber, note } from './dom.js';

// The page loads it with a script tag.
declare const uPlot: typeof Plot;

export interface Line {
  label: string;
  /** In rising order of x. */
  points: [x: number, y: number][];
  /** Dots in place of a line. */
  dots?: boolean;
  /** One of many, in a thin shared colour and with no legend. */
  faint?: boolean;
}

const HEIGHT = 220;
const COLOURS = ['#3b82f6', '#e07b13', '#12a37f', '#c2569c', '#8b6fe0', '#a8941c'];
const [FAINT, INK, GRID] = ['#8a94a355', '#808b99', '#8a94a326'];
const MOST_IN_LEGEND = 8;

function seriesOf({ label, dots, faint, points }: Line, index: number): Plot.Series {
  const stroke = faint ? FAINT : COLOURS[index % COLOURS.length];
  const marks = { show: dots === true || points.length === 1, size: 5, fill: stroke };
  const value = (_: Plot, y: number | null): string => (y === null ? '' : formatNumber(y));
  return {
    label,
    stroke,
    value,
    width: faint ? 1 : 1.8,
    spanGaps: true,
    points: marks,
    ...(dots && { paths: () => null }),
  };
}

/** A chart that fits its box, and is redrawn in place by `show`. */
export function lineChart(xLabel: string, signal: AbortSignal): { box: HTMLElement; show(lines: Line[]): void } {
  const empty = note('Nothing to draw yet.');
  const box = element('div', {}, empty);
  let plot: Plot | undefined;
  let labels = '';
  const resizing = new ResizeObserver(() => plot?.setSize({ width: box.clientWidth, height: HEIGHT }));
  resizing.observe(box);
  signal.addEventListener('abort', () => {
    resizing.disconnect();
    plot?.destroy();
  });
  const show = (lines: Line[]): void => {
    if (lines.every(({ points }) => points.length === 0)) return;
    empty.remove();
    const columns = lines.map(({ points }): Plot.AlignedData => [points.map(([x]) => x), points.map(([, y]) => y)]);
    const data = uPlot.join(columns);
    const current = JSON.stringify(lines.map(({ label, points }) => [label, points.length === 1]));
    if (plot && current === labels) {
      plot.setData(data);
      return;
    }
    labels = current;
    plot?.destroy();
    const axis = { stroke: INK, grid: { stroke: GRID, width: 1 }, ticks: { show: false } };
    const options: Plot.Options = {
      width: box.clientWidth || 400,
      height: HEIGHT,
      scales: { x: { time: xLabel === 'time' } },
      legend: { show: lines.length <= MOST_IN_LEGEND },
      cursor: { points: { show: lines.length <= MOST_IN_LEGEND } },
      axes: [axis, { ...axis, size: 64, values: (_, ticks) => ticks.map(formatNumber) }],
      series: [{ label: xLabel }, ...lines.map(seriesOf)],
    };
    plot = new uPlot(options, data, box);
  };
  return { box, show };
}
