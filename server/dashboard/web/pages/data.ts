import type { Dataset, JobEvent, JsonObject } from '../../../../clients/typescript/index.js';
import type { AnalysisResult } from '../../../../models/index.js';
import { analysisArticle } from '../../charts/analysis-report.js';
import { ANALYSIS_STYLE } from '../../charts/analysis-style.js';
import { call, listAll, stream } from '../api.js';
import {
  element,
  fill,
  form,
  formatNumber,
  formatTime,
  labelled,
  link,
  listPage,
  note,
  type Page,
  section,
  table,
} from '../dom.js';

const WITHIN_A_CARD = '.analysis { background: none; } .analysis article { max-width: none; padding: 0; }';

export function titleOf({ name, id }: Dataset): string {
  return name || id.slice(0, 12);
}

/** Series that were sent as records have no columns, and count as a row each. */
export function sizeOf({ rowCount, columns }: Dataset): string {
  return formatNumber(rowCount) + (columns.length > 0 ? ` rows, ${columns.length} columns` : ' series');
}

export function columnChoice({ columns }: Dataset, none: string): HTMLSelectElement {
  return element(
    'select',
    {},
    element('option', { value: '' }, none),
    ...columns.map(({ name }) => element('option', { value: name }, name)),
  );
}

/** The report escapes all text itself. Its own tree keeps its styles and the page's apart. */
export function reportOf(analysis: JsonObject, title: string): HTMLElement {
  const host = element('div');
  const tree = host.attachShadow({ mode: 'open' });
  tree.innerHTML = `<style>${ANALYSIS_STYLE}${WITHIN_A_CARD}</style><div class="analysis">${analysisArticle(analysis as unknown as AnalysisResult, title)}</div>`;
  tree.addEventListener('click', (event) => {
    if (!(event.target instanceof HTMLAnchorElement)) return;
    event.preventDefault();
    tree.getElementById(event.target.hash.slice(1))?.scrollIntoView();
  });
  return host;
}

export const dataPage: Page = async (root) => {
  const rows = (await listAll<Dataset>('DatasetService/ListDatasets', 'datasets')).map((dataset) => {
    const { id, sizeBytes, createTime } = dataset;
    return [
      link('data', id, titleOf(dataset)),
      sizeOf(dataset),
      sizeBytes,
      formatTime(createTime),
      link('train', id, 'train'),
    ];
  });
  const header = ['Data set', 'Holds', 'Bytes', 'Uploaded', ''];
  listPage(root, 'Data', table(header, rows, 'No data yet. Drop a file under Train.'));
};

export const reportPage: Page = async (root, signal, id) => {
  const dataset = await call<Dataset>('DatasetService/GetDataset', { dataset: id });
  const target = columnChoice(dataset, 'none');
  const analysis = form('Analyze', [labelled('Target, to look for leaks', target)], async () => {
    for await (const events of stream<JobEvent>(
      'TrainingService/Analyze',
      { data: { dataset: id }, target: target.value },
      signal,
    )) {
      const report = events.find(({ result }) => result)?.result?.analysis;
      if (report) return reportOf(report, 'Report');
    }
    throw new Error('the job ended with no report');
  });
  const columns = table(
    ['Column', 'Type'],
    dataset.columns.map(({ name, type }) => [name, type]),
  );
  fill(
    root,
    element('h1', {}, titleOf(dataset)),
    note(sizeOf(dataset), ' · ', link('train', id, 'train on it')),
    section('Analysis', analysis),
    dataset.columns.length > 0 && section('Columns', columns),
  );
};
