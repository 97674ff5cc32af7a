// The report of an analysis, as pure functions of its result. It has no script and fetches nothing.
import type { AnalysisResult, Cell, ResultTable, Section, Severity } from '../../../models/index.js';
import { chartFigure, showNumber } from './analysis-charts.js';
import { ANALYSIS_STYLE } from './analysis-style.js';
import { escapeMarkup } from './markup.js';

/** Longer tables start folded. */
const MOST_OPEN_ROWS = 15;

function showCell(value: Cell): string {
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  return typeof value === 'number' ? showNumber(value) : escapeMarkup(value ?? '');
}

function tableHtml({ title, fields, rows }: ResultTable): string {
  const classes = fields.map((field) => (rows.some((row) => typeof row[field] === 'number') ? ' class="number"' : ''));
  const head = fields.map((field, i) => `<th${classes[i]}>${escapeMarkup(field.replaceAll('_', ' '))}</th>`).join('');
  const body = rows.map(
    (row) => `<tr>${fields.map((field, i) => `<td${classes[i]}>${showCell(row[field])}</td>`).join('')}</tr>`,
  );
  return `<details${rows.length <= MOST_OPEN_ROWS ? ' open' : ''}>
<summary>${escapeMarkup(title)} <span>(${rows.length})</span></summary>
<div class="rows"><table><thead><tr>${head}</tr></thead><tbody>${body.join('')}</tbody></table></div></details>`;
}

function sectionHtml({ name, description, notes, charts, tables }: Section, index: number): string {
  const figures = charts.map((chart) => chartFigure(chart, charts.length === 1)).join('\n');
  return `<section id="analysis-${index}"><h2>${escapeMarkup(name)}</h2>
${[description, ...notes].map((note) => `<p>${escapeMarkup(note)}</p>`).join('')}
${figures && `<div class="charts">${figures}</div>`}${tables.map(tableHtml).join('\n')}</section>`;
}

/** The report's markup, for an element of class `analysis` in a page that has `ANALYSIS_STYLE`. */
export function analysisArticle({ target, sets, findings, analyses }: AnalysisResult, title: string): string {
  const link = (name: string): string =>
    `<a href="#analysis-${analyses.findIndex((section) => section.name === name)}">${escapeMarkup(name)}</a>`;
  const sizes = sets.map(({ name, rows, sampled_rows: sampled, columns }) => {
    const sample = sampled < rows ? ` (${showNumber(sampled)} sampled)` : '';
    return `${name}: ${showNumber(rows)} rows${sample} × ${showNumber(columns)} columns`;
  });
  const tally: Record<Severity, number> = { critical: 0, warning: 0, info: 0 };
  for (const { severity } of findings) tally[severity]++;
  const counts = Object.entries(tally).map(([level, count]) => `${count} ${level}`);
  const items = findings.map(({ severity, message, analysis }) => {
    const level = escapeMarkup(severity);
    return `<li><b class="${level}">${level}</b><span>${escapeMarkup(message)}</span>${link(analysis)}</li>`;
  });
  return `<article><h1>${escapeMarkup(title)}</h1>
<p>${escapeMarkup([...sizes, ...(target === null ? [] : [`target: ${target}`])].join(' · '))}</p>
<nav>${analyses.map(({ name }) => link(name)).join('')}</nav>
<h2>findings</h2><p>${findings.length > 0 ? counts.join(', ') : 'None.'}</p><ul>${items.join('\n')}</ul>
${analyses.map(sectionHtml).join('\n')}</article>`;
}

export function analysisPage(result: AnalysisResult, title: string): string {
  return `<!doctype html>
<html lang="en" class="analysis"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeMarkup(title)}</title><style>${ANALYSIS_STYLE}</style></head>
<body>${analysisArticle(result, title)}</body></html>
`;
}
