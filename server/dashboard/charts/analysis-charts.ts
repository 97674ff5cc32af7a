// SVG for the charts of an analysis. Colours come from classes, so that the page's theme decides them.
import type { Chart } from '../../../models/index.js';
import { escapeMarkup } from './markup.js';

const WIDTH = 340;
const CHARACTER_WIDTH = 6.4;
const LONGEST_LABEL = 22;
const SERIES_COLOURS = ['train', 'test', 'validation'];

export function showNumber(value: number): string {
  if (value !== 0 && (Math.abs(value) < 1e-4 || Math.abs(value) >= 1e15)) return value.toExponential(1);
  return value.toLocaleString(
    'en-US',
    Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 },
  );
}

function showValue({ shares }: Chart, value: number | null): string {
  if (value === null) return 'none';
  return shares ? `${Number((100 * value).toFixed(value < 0.1 || value > 0.99 ? 1 : 0))}%` : showNumber(value);
}

/** A set keeps its colour from chart to chart. */
function colourOf({ series }: Chart, index: number): string {
  const known = series.every(({ name }) => SERIES_COLOURS.includes(name));
  return `series-${known ? SERIES_COLOURS.indexOf(series[index].name) : index % SERIES_COLOURS.length}`;
}

const round = (value: number): number => Number(value.toFixed(1));

function shorten(label: string): string {
  const characters = [...label];
  return characters.length > LONGEST_LABEL ? `${characters.slice(0, LONGEST_LABEL - 1).join('')}…` : label;
}

function labelRoom(labels: string[]): number {
  return 8 + CHARACTER_WIDTH * Math.max(...labels.map((label) => shorten(label).length));
}

function text(x: number, y: number, content: string, attributes = ''): string {
  return `<text x="${round(x)}" y="${round(y)}" ${attributes}>${escapeMarkup(shorten(content))}</text>`;
}

function box([x, y, width, height]: number[], attributes: string, tip: string): string {
  const place = `x="${round(x)}" y="${round(y)}" width="${round(width)}" height="${round(height)}"`;
  return `<rect ${place} ${attributes}><title>${escapeMarkup(tip)}</title></rect>`;
}

function bar(chart: Chart, series: number, label: number, place: number[]): string {
  const { name, values } = chart.series[series];
  const tip = `${chart.labels[label]}, ${name}: ${showValue(chart, values[label])}`;
  return box(place, `class="${colourOf(chart, series)}"`, tip);
}

/** The lowest and highest value, with 0 between them. */
function rangeOf({ series }: Chart): [low: number, high: number] {
  const values = series.flatMap((own) => own.values.map((value) => value ?? 0));
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  return [low, high === low ? 1 : high];
}

interface Drawing {
  width: number;
  height: number;
  parts: string[];
}

function drawBars(chart: Chart, width: number): Drawing {
  const { labels, series } = chart;
  const left = labelRoom(labels);
  const [low, high] = rangeOf(chart);
  const x = (value: number): number => left + ((value - low) / (high - low)) * (width - left - 48);
  const thickness = series.length > 1 ? 11 : 14;
  const pitch = thickness * series.length + 6;
  const parts = labels.flatMap((label, i) => [
    text(left - 6, i * pitch + (pitch - 6) / 2 + 4, label, 'text-anchor="end"'),
    ...series.flatMap(({ values }, k) => {
      const [from, to] = [x(Math.min(0, values[i] ?? 0)), x(Math.max(0, values[i] ?? 0))];
      const y = i * pitch + k * thickness;
      const figure = text(to + 4, y + thickness / 2 + 3, showValue(chart, values[i]), 'class="figure"');
      return [bar(chart, k, i, [from, y, to - from, thickness - 1]), figure];
    }),
  ]);
  return { width, height: labels.length * pitch, parts };
}

function drawHistogram(chart: Chart, width: number): Drawing {
  const { labels, series } = chart;
  const [left, top, bottom] = [40, 8, 128];
  const [low, high] = rangeOf(chart);
  const y = (value: number): number => bottom - ((value - low) / (high - low)) * (bottom - top);
  const pitch = (width - left) / labels.length;
  const thickness = (0.88 * pitch) / series.length;
  const grid = [low, (low + high) / 2, high].flatMap((value) => [
    `<path class="grid" d="M${left} ${round(y(value))}H${width}"/>`,
    text(left - 4, y(value) + 4, showValue(chart, value), 'text-anchor="end" class="figure"'),
  ]);
  const bars = series.flatMap(({ values }, k) =>
    values.map((value, i) => {
      const [from, to] = [y(Math.max(0, value ?? 0)), y(Math.min(0, value ?? 0))];
      return bar(chart, k, i, [left + i * pitch + k * thickness, from, thickness, to - from]);
    }),
  );
  const room = labelRoom(labels);
  const every = Math.ceil((room + 6) / pitch);
  const ticks = labels.flatMap((label, i) => {
    const fits = i % every === 0 && left + i * pitch + room - 8 <= width;
    return fits ? [text(left + i * pitch, bottom + 15, label, 'class="figure"')] : [];
  });
  return { width, height: bottom + 20, parts: [...grid, ...bars, ...ticks] };
}

function drawHeatmap({ labels, series }: Chart): Drawing {
  const size = 30;
  const left = labelRoom(series.map(({ name }) => name));
  const top = 0.75 * labelRoom(labels) + 8;
  const heads = labels.map((label, j) => {
    const [x, y] = [left + (j + 0.5) * size, top - 6];
    return text(x, y, label, `transform="rotate(-45 ${round(x)} ${round(y)})"`);
  });
  const rows = series.flatMap(({ name, values }, i) => [
    text(left - 6, top + (i + 0.5) * size + 4, name, 'text-anchor="end"'),
    ...values.flatMap((value, j) => {
      if (value === null) return [];
      const [x, y] = [left + j * size, top + i * size];
      const opacity = (0.04 + 0.66 * Math.min(1, Math.abs(value))).toFixed(2);
      const colour = `class="${value < 0 ? 'series-1' : 'series-0'}" fill-opacity="${opacity}"`;
      const figure = value
        .toFixed(2)
        .replace(/^(-?)0/, '$1')
        .replace('1.00', '1')
        .replace('-.00', '.00');
      return [
        box([x, y, size - 1, size - 1], colour, `${name}, ${labels[j]}: ${showNumber(value)}`),
        text(x + size / 2, y + size / 2 + 3, figure, 'text-anchor="middle" class="cell"'),
      ];
    }),
  ]);
  return { width: left + labels.length * size + top, height: top + series.length * size, parts: [...heads, ...rows] };
}

/** A figure with a caption and a legend. One that is `alone` in its section is drawn wider. */
export function chartFigure(chart: Chart, alone: boolean): string {
  const draw = chart.kind === 'heatmap' ? drawHeatmap : chart.kind === 'bars' ? drawBars : drawHistogram;
  const { width, height, parts } = draw(chart, alone ? 3 * WIDTH : WIDTH);
  const named = chart.kind !== 'heatmap' && chart.series.length > 1 ? chart.series : [];
  const legend = named.map(({ name }, k) => `<span><i class="${colourOf(chart, k)}"></i>${escapeMarkup(name)}</span>`);
  const title = escapeMarkup(chart.title);
  const size = `viewBox="0 0 ${round(width)} ${round(height)}" width="${round(width)}"`;
  return `<figure${alone || chart.kind === 'heatmap' ? ' class="wide"' : ''}><figcaption><b>${title}</b>${legend.join('')}</figcaption><svg ${size} role="img" aria-label="${title}">${parts.join('')}</svg></figure>`;
}
