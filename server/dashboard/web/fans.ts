import type { Model } from '../../../clients/typescript/index.js';
import { type Fan, fanChart } from '../charts/fan-chart.js';
import { element, grid } from './dom.js';

/** A held-out window, as a forecaster's summary holds it. A missing value is null. */
type Window = Pick<Fan, 'times' | 'mean' | 'quantiles'> & {
  id: string;
  target?: string;
  history_start: string;
} & Record<'history' | 'actual', (number | null)[]>;

export function backtestFans({ summary }: Model): Fan[] {
  const windows = (summary?.details?.backtest ?? []) as unknown as Window[];
  const numbers = (values: (number | null)[]): number[] => values.map((value) => value ?? Number.NaN);
  return windows.map((window) => ({
    ...window,
    title: [window.id, window.target].filter(Boolean).join(': '),
    historyStart: window.history_start,
    history: numbers(window.history),
    actual: numbers(window.actual),
  }));
}

/** Each fan is an image of its own, so that they wrap on a narrow page. */
export function fanImages(fans: Fan[]): HTMLElement {
  const source = (fan: Fan): string => `data:image/svg+xml,${encodeURIComponent(fanChart([fan]))}`;
  return grid(...fans.map((fan) => element('img', { src: source(fan), alt: `The forecast of ${fan.title}` })));
}
