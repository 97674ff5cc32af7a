import { type Fan, fanChart } from '../../charts/fan-chart.js';
import { element, grid } from './dom.js';

/** Each fan is an image of its own, so that they wrap on a narrow page. */
export function fanImages(fans: Fan[]): HTMLElement {
  const source = (fan: Fan): string => `data:image/svg+xml,${encodeURIComponent(fanChart([fan]))}`;
  return grid(...fans.map((fan) => element('img', { src: source(fan), alt: `The forecast of ${fan.title}` })));
}
