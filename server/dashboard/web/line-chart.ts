import type Plot from 'uplot';
import { element, fill, formatNumber, note } from './dom.js';

// The page loads it with a script tag.
declare const uPlot: typeof Plot;

export interface Line {
  label: string;
  /** In rising order of x. */
  points: [x: number, y: number][];
  /** `faint` is for one of many: thin, grey, and with no entry in the legend. */
  style?: 'dots' | 'steps' | 'faint';
  /** A place in the palette; by default the line's own place. */
  colour?: number;
}

export interface LineChart {
  box: HTMLElement;
  /** Later lines are drawn on top. */
  show(lines: Line[]): void;
}

const HEIGHT = 210;
const COLOURS = ['#3b82f6', '#e07b13', '#12a37f', '#c2569c', '#8b6fe0', '#a8941c', '#1ba3c6', '#e0564f'];
const [FAINT, INK, GRID] = ['#8a94a344', '#808b99', '#8a94a326'];
const WHOLE_STEPS = Array.from({ length: 10 }, (_, power) => [1, 2, 5].map((digit) => digit * 10 ** power)).flat();
const FOCUS_PIXELS = 30;

function colourOf({ style, colour }: Line, index: number): string {
  return style === 'faint' ? FAINT : COLOURS[(colour ?? index) % COLOURS.length];
}

function seriesOf(line: Line, index: number): Plot.Series {
  const { label, style, points } = line;
  const stroke = colourOf(line, index);
  const marks =
    style === 'dots'
      ? { show: true, size: 4, width: 0, fill: `${stroke}99` }
      : { show: points.length === 1, size: style === 'faint' ? 4 : 8, width: 0, fill: stroke };
  return {
    label,
    stroke,
    width: style === 'faint' ? 1 : 2,
    spanGaps: true,
    points: marks,
    ...(style === 'dots' && { paths: () => null }),
    ...(style === 'steps' && { paths: uPlot.paths.stepped?.({ align: 1 }) }),
  };
}

function legendOf(lines: Line[]): HTMLElement[] {
  const entries = lines.flatMap((line, index) => {
    if (line.style === 'faint') return [];
    const swatch = element('i');
    swatch.style.background = colourOf(line, index);
    return element('span', {}, swatch, line.label);
  });
  return entries.length <= COLOURS.length ? entries : [element('span', {}, 'Point at a line for its name.')];
}

/** Names the point nearest to the cursor, which is the only way to tell many lines apart. */
function readoutHooks(readout: HTMLElement, xLabel: string): Plot.Hooks.Arrays {
  let focused: number | null = null;
  const update = ({ cursor: { idx }, data, series }: Plot): void => {
    const [x, y] = [data[0][idx ?? -1], data[focused ?? -1]?.[idx ?? -1]];
    if (!focused || typeof y !== 'number') fill(readout);
    else fill(readout, `${series[focused].label}: `, y, xLabel !== 'time' && ` at ${xLabel} ${x}`);
  };
  const setSeries = (plot: Plot, index: number | null): void => {
    focused = index;
    update(plot);
  };
  return { setSeries: [setSeries], setCursor: [update] };
}

/** A chart that fits its box, and is redrawn in place by `show`. Its x is `time` in seconds, or else a count. */
export function lineChart(xLabel: string, signal: AbortSignal): LineChart {
  const frame = element('div', { className: 'plot' }, note('Nothing to draw yet.'));
  const [legend, readout] = [element('div', { className: 'legend' }), element('div', { className: 'readout' })];
  const time = xLabel === 'time';
  let plot: Plot | undefined;
  let drawn = '';
  const resizing = new ResizeObserver(() => plot?.setSize({ width: frame.clientWidth, height: HEIGHT }));
  resizing.observe(frame);
  signal.addEventListener('abort', () => {
    resizing.disconnect();
    plot?.destroy();
  });
  const show = (lines: Line[]): void => {
    if (lines.every(({ points }) => points.length === 0)) return;
    const columns = lines.map(({ points }): Plot.AlignedData => [points.map(([x]) => x), points.map(([, y]) => y)]);
    const data = uPlot.join(columns);
    const wanted = JSON.stringify(lines.map(({ label, style, points }) => [label, style, points.length === 1]));
    if (plot && wanted === drawn) {
      plot.setData(data);
      return;
    }
    drawn = wanted;
    plot?.destroy();
    fill(frame, readout);
    fill(legend, ...legendOf(lines), !time && element('span', { className: 'unit' }, xLabel));
    const axis = { stroke: INK, grid: { stroke: GRID, width: 1 }, ticks: { show: false } };
    const options: Plot.Options = {
      width: frame.clientWidth || 400,
      height: HEIGHT,
      scales: { x: { time } },
      legend: { show: false },
      cursor: { y: false, points: { show: false }, focus: { prox: FOCUS_PIXELS } },
      hooks: readoutHooks(readout, xLabel),
      axes: [
        { ...axis, ...(time ? { size: 26, space: 90, values: '{HH}:{mm}:{ss}' } : { size: 26, incrs: WHOLE_STEPS }) },
        { ...axis, size: 56, values: (_, ticks) => ticks.map(formatNumber) },
      ],
      series: [{ label: xLabel }, ...lines.map(seriesOf)],
    };
    plot = new uPlot(options, data, frame);
  };
  return { box: element('div', {}, frame, legend), show };
}
