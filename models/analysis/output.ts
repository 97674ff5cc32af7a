import type { Cell } from '../data/table.js';
import { listChoices, quote } from '../support/errors.js';
import { type AnalysisOutput, type Chart, type Finding, type ResultTable, SEVERITIES } from './definition.js';

// These keep the result of the widest table inside one message.
const MOST_FINDINGS = 50;
const MOST_ROWS = 2_000;
const MOST_LABELS = 200;
const LONGEST_TEXT = 1_000;
const CHART_KINDS = ['bars', 'histogram', 'heatmap'];

export function bySeverity(a: Finding, b: Finding): number {
  return SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity);
}

function text(value: unknown): string {
  const whole = String(value ?? '');
  return whole.length > LONGEST_TEXT ? `${whole.slice(0, LONGEST_TEXT)}…` : whole;
}

function cell(value: unknown): Cell {
  if (typeof value === 'number') return Number.isFinite(value) ? value : null;
  if (value === undefined || value === null) return null;
  return typeof value === 'boolean' ? value : text(value);
}

function checkChoice(what: string, value: string, choices: readonly string[]): void {
  if (!choices.includes(value))
    throw new TypeError(`${what} must be one of ${listChoices(choices)}, got ${quote(value)}`);
}

function tidyFinding({ severity, message, columns = [] }: Finding): Finding {
  checkChoice("a finding's severity", severity, SEVERITIES);
  return { severity, message: text(message), columns: columns.map(text) };
}

function tidyTable({ title, fields, rows }: ResultTable): ResultTable {
  const kept = rows.slice(0, MOST_ROWS).map((row) => Object.fromEntries(fields.map((key) => [key, cell(row[key])])));
  return { title: text(title), fields: fields.map(String), rows: kept };
}

function tidyChart({ kind, title, labels, series, shares }: Chart): Chart {
  checkChoice("a chart's kind", kind, CHART_KINDS);
  const kept = labels.slice(0, MOST_LABELS).map(text);
  const tidy = series.slice(0, MOST_LABELS).map(({ name, values }) => {
    return { name: text(name), values: kept.map((_, i) => (Number.isFinite(values[i]) ? values[i] : null)) };
  });
  return { kind, title: text(title), labels: kept, series: tidy, shares: shares === true };
}

/** What an analysis returned, as bounded JSON of the promised shape. A plug-in's is plain JavaScript, and may be anything. */
export function tidyOutput(output: AnalysisOutput): Required<Omit<AnalysisOutput, 'data'>> {
  const { findings = [], tables = [], charts = [] } = output;
  const notes = (output.notes ?? []).map(text);
  if (findings.length > MOST_FINDINGS) notes.push(`Kept the gravest ${MOST_FINDINGS} of ${findings.length} findings.`);
  for (const { title, rows } of tables) {
    if (rows.length > MOST_ROWS) notes.push(`${quote(title)} has the first ${MOST_ROWS} of ${rows.length} rows.`);
  }
  return {
    findings: findings.map(tidyFinding).sort(bySeverity).slice(0, MOST_FINDINGS),
    tables: tables.filter(({ rows }) => rows.length > 0).map(tidyTable),
    charts: charts.filter(({ labels, series }) => labels.length > 0 && series.length > 0).map(tidyChart),
    notes,
  };
}
