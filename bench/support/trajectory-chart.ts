import { escapeMarkup } from '../../server/dashboard/charts/markup.js';

interface Line {
  name: string;
  /** Values from 0 to 1. */
  points: { epoch: number; value: number }[];
}

export interface Panel {
  title: string;
  lines: Line[];
}

const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7'];
const [WIDTH, HEIGHT, LEFT, TOP, BELOW] = [300, 170, 44, 34, 76];
const TICKS = [0, 0.25, 0.5, 0.75, 1];

function label(x: number, y: number, text: string, attributes = ''): string {
  return `<text x="${x}" y="${y}" ${attributes}>${escapeMarkup(text)}</text>`;
}

function drawPanel({ title, lines }: Panel): string[] {
  const epochs = 20 * Math.ceil(Math.max(...lines.flatMap(({ points }) => points.map(({ epoch }) => epoch))) / 20);
  const point = ({ epoch, value }: Line['points'][number]): string =>
    `${((WIDTH * epoch) / epochs).toFixed(1)},${(HEIGHT * (1 - Math.min(1, value))).toFixed(1)}`;
  return [
    label(0, -14, title, 'font-weight="bold"'),
    ...TICKS.flatMap((share) => [
      `<path d="M0 ${HEIGHT * (1 - share)}h${WIDTH}" stroke="#ddd"/>`,
      label(-6, HEIGHT * (1 - share) + 4, String(share), 'text-anchor="end"'),
      label(WIDTH * share, HEIGHT + 16, String(Math.round(share * epochs)), 'text-anchor="middle"'),
    ]),
    label(WIDTH / 2, HEIGHT + 34, 'epoch', 'text-anchor="middle"'),
    ...lines.flatMap(({ name, points }, i) => [
      `<polyline points="${points.map(point).join(' ')}" fill="none" stroke="${COLOURS[i]}" stroke-width="1.5"/>`,
      label((i * WIDTH) / lines.length, HEIGHT + 54, `— ${name}`, `fill="${COLOURS[i]}"`),
    ]),
  ];
}

/** Rows of line charts, as an SVG file. */
export function trajectoryChart(rows: Panel[][]): string {
  const [across, down] = [LEFT + WIDTH + 20, TOP + HEIGHT + BELOW];
  const size = `width="${rows[0].length * across}" height="${rows.length * down}"`;
  const placed = rows.flatMap((panels, row) =>
    panels.flatMap((panel, column) => [
      `<g transform="translate(${column * across + LEFT} ${row * down + TOP})">`,
      ...drawPanel(panel),
      '</g>',
    ]),
  );
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12">`,
    `<rect ${size} fill="white"/>`,
    ...placed,
    '</svg>\n',
  ].join('\n');
}
