import { escapeMarkup } from '../../server/charts/markup.js';

export interface Line {
  /** Lines of one name share a colour. */
  name: string;
  points: { epoch: number; value: number }[];
}

interface Panel {
  title: string;
  /** The top of the vertical axis, which starts at zero. */
  top: number;
  lines: Line[];
}

const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00'];
const [WIDTH, HEIGHT, LEFT, TOP, BELOW] = [300, 220, 44, 34, 76];
const TICKS = [0, 0.25, 0.5, 0.75, 1];

function label(x: number, y: number, text: string, attributes = ''): string {
  return `<text x="${x}" y="${y}" ${attributes}>${escapeMarkup(text)}</text>`;
}

function drawPanel({ title, top, lines }: Panel): string[] {
  const epochs = 20 * Math.ceil(Math.max(...lines.flatMap(({ points }) => points.map(({ epoch }) => epoch))) / 20);
  const names = [...new Set(lines.map(({ name }) => name))];
  const colourOf = (name: string): string => COLOURS[names.indexOf(name) % COLOURS.length];
  const point = ({ epoch, value }: Line['points'][number]): string =>
    `${((WIDTH * epoch) / epochs).toFixed(1)},${(HEIGHT * (1 - Math.min(1, value / top))).toFixed(1)}`;
  return [
    label(0, -14, title, 'font-weight="bold"'),
    ...TICKS.flatMap((share) => [
      `<path d="M0 ${HEIGHT * (1 - share)}h${WIDTH}" stroke="#ddd"/>`,
      label(-6, HEIGHT * (1 - share) + 4, String(Number((share * top).toPrecision(3))), 'text-anchor="end"'),
      label(WIDTH * share, HEIGHT + 16, String(Math.round(share * epochs)), 'text-anchor="middle"'),
    ]),
    label(WIDTH / 2, HEIGHT + 34, 'epoch', 'text-anchor="middle"'),
    ...lines.map(
      ({ name, points }) =>
        `<polyline points="${points.map(point).join(' ')}" fill="none" stroke="${colourOf(name)}"/>`,
    ),
    ...names.map((name, i) => label((i * WIDTH) / names.length, HEIGHT + 58, `— ${name}`, `fill="${colourOf(name)}"`)),
  ];
}

/** Line charts side by side, as an SVG file. */
export function trajectoryChart(panels: Panel[]): string {
  const step = LEFT + WIDTH + 20;
  const size = `width="${panels.length * step}" height="${TOP + HEIGHT + BELOW}"`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12">`,
    `<title>${escapeMarkup(panels.map(({ title }) => title).join('; '))}</title>`,
    `<rect ${size} fill="white"/>`,
    ...panels.flatMap((panel, i) => [
      `<g transform="translate(${i * step + LEFT} ${TOP})">`,
      ...drawPanel(panel),
      '</g>',
    ]),
    '</svg>\n',
  ].join('\n');
}
