import { escapeMarkup } from './markup.js';

export interface Fan {
  title: string;
  /** The values before the forecast, and the time of the first of them. */
  history: ArrayLike<number>;
  historyStart: string;
  times: string[];
  mean: ArrayLike<number>;
  quantiles: { level: number; values: ArrayLike<number> }[];
  /** What really happened, where it is known. */
  actual?: ArrayLike<number>;
}

const PANEL = { width: 480, height: 230, left: 58, right: 14, top: 32, bottom: 28 };
const LEGEND_HEIGHT = 26;
const LONGEST_TITLE = 60;
const TICKS_WANTED = 6;

const STYLE = `svg{--ink:#1f2933;--soft:#66727f;--grid:#e4e7eb;--fan:#2563eb;--paper:#fff;font:11px system-ui,sans-serif}
@media(prefers-color-scheme:dark){svg{--ink:#e4e7eb;--soft:#9aa5b1;--grid:#2b3440;--fan:#60a5fa;--paper:#12171e}}
text{fill:var(--soft)}.title{fill:var(--ink);font-size:13px;font-weight:600}.paper{fill:var(--paper)}
.grid{stroke:var(--grid)}.band{fill:var(--fan);fill-opacity:.2}.ahead{fill:var(--fan);fill-opacity:.05}.line{fill:none;stroke-width:1.4;stroke-linejoin:round}
.history,.actual{stroke:var(--ink)}.actual{stroke-dasharray:3 2}.mean{stroke:var(--fan);stroke-width:2}`;

type Point = (step: number, value: number) => string;

function ticksBetween(low: number, high: number): number[] {
  const rough = (high - low) / TICKS_WANTED;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((multiple) => multiple * power >= rough) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) =>
    Number(((first + i) * step).toPrecision(12)),
  );
}

const timeLabel = (time: string): string => escapeMarkup(time.replace(/T(\d\d:\d\d)(:00(?!\.))?/, ' $1'));

function valueRange(fan: Fan): [number, number] {
  const all = [fan.history, fan.mean, fan.actual ?? [], ...fan.quantiles.map(({ values }) => values)];
  const finite = all.flatMap((values) => Array.from(values)).filter(Number.isFinite);
  const low = finite.reduce((least, value) => Math.min(least, value), Infinity);
  const high = finite.reduce((most, value) => Math.max(most, value), -Infinity);
  const margin = Math.max(0.05 * (high - low), 1e-6 * Math.abs(high)) || 1;
  return [low - margin, high + margin];
}

/** A missing value breaks the line. */
function line(kind: string, values: ArrayLike<number>, firstStep: number, point: Point): string {
  const commands = Array.from(values, (value, i) => {
    if (!Number.isFinite(value)) return '';
    return Number.isFinite(values[i - 1]) ? `L${point(firstStep + i, value)}` : `M${point(firstStep + i, value)}h0`;
  });
  return `<path class="line ${kind}" stroke-linecap="round" d="${commands.join('')}"/>`;
}

/** Pairs the levels from the outside in, so that the overlaps darken towards the median. */
function bands(fan: Fan, point: Point): string[] {
  const sorted = fan.quantiles.toSorted((a, b) => a.level - b.level);
  const edge = (values: ArrayLike<number>): string[] =>
    Array.from(values, (value, i) => point(fan.history.length + i, value));
  return sorted.slice(0, Math.floor(sorted.length / 2)).map((lower, index) => {
    const outline = [...edge(lower.values), ...edge(sorted[sorted.length - 1 - index].values).reverse()];
    return `<polygon class="band" points="${outline.join(' ')}"/>`;
  });
}

function panel(fan: Fan): string {
  const { width, height, left, right, top, bottom } = PANEL;
  const [low, high] = valueRange(fan);
  const cutoff = fan.history.length;
  const x = (step: number): number =>
    left + (step / Math.max(1, cutoff + fan.times.length - 1)) * (width - left - right);
  const y = (value: number): number => height - bottom - ((value - low) / (high - low)) * (height - top - bottom);
  const point: Point = (step, value) => `${x(step).toFixed(1)},${y(value).toFixed(1)}`;
  const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 5 });
  const grid = ticksBetween(low, high).map((tick) => {
    const level = y(tick).toFixed(1);
    const label = `<text x="${left - 6}" y="${level}" dy="4" text-anchor="end">${compact.format(tick)}</text>`;
    return `<path class="grid" d="M${left},${level}H${width - right}"/>${label}`;
  });
  const title = fan.title.length > LONGEST_TITLE ? `${fan.title.slice(0, LONGEST_TITLE)}…` : fan.title;
  return [
    `<text class="title" x="${left}" y="20">${escapeMarkup(title)}</text>`,
    `<path class="ahead" d="M${width - right},${top}H${x(Math.max(0, cutoff - 0.5)).toFixed(1)}V${height - bottom}H${width - right}z"/>`,
    ...grid,
    `<text x="${left}" y="${height - 10}">${timeLabel(fan.historyStart)}</text>`,
    `<text x="${width - right}" y="${height - 10}" text-anchor="end">${timeLabel(fan.times.at(-1) ?? '')}</text>`,
    ...bands(fan, point),
    line('history', fan.history, 0, point),
    line('mean', fan.mean, cutoff, point),
    fan.actual ? line('actual', fan.actual, cutoff, point) : '',
  ].join('\n');
}

function legend(fans: Fan[]): string {
  const levels = fans[0].quantiles.map(({ level }) => level);
  const entries = [
    ['<path class="line history" d="M0,0h18"/>', 'history'],
    ['<path class="line mean" d="M0,0h18"/>', 'mean'],
    ['<path class="band" d="M0,-5h18v10h-18zM0,-2h18v4h-18z"/>', `${Math.min(...levels)} to ${Math.max(...levels)}`],
    ...(fans.some(({ actual }) => actual) ? [['<path class="line actual" d="M0,0h18"/>', 'actual']] : []),
  ];
  const drawn = entries.map(([mark, label], index) => {
    return `<g transform="translate(${PANEL.left + 100 * index},14)">${mark}<text x="24" dy="4">${label}</text></g>`;
  });
  return drawn.join('\n');
}

/** One self-contained SVG with a panel for each fan, in light or dark to suit the viewer. */
export function fanChart(fans: Fan[]): string {
  const columns = Math.min(2, fans.length);
  const width = columns * PANEL.width;
  const height = LEGEND_HEIGHT + Math.ceil(fans.length / columns) * PANEL.height;
  const panels = fans.map((fan, index) => {
    const offset = `${(index % columns) * PANEL.width},${LEGEND_HEIGHT + Math.floor(index / columns) * PANEL.height}`;
    return `<g transform="translate(${offset})">\n${panel(fan)}\n</g>`;
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img">`,
    `<title>Forecasts</title><style>${STYLE}</style><rect class="paper" width="100%" height="100%"/>`,
    legend(fans),
    ...panels,
    '</svg>\n',
  ].join('\n');
}
