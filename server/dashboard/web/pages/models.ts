import type { Model } from '../../../../clients/typescript/index.js';
import type { Fan } from '../../../charts/fan-chart.js';
import { call, listAll } from '../api.js';
import {
  type Content,
  element,
  fill,
  formatTime,
  grid,
  importanceTable,
  link,
  note,
  type Page,
  section,
  table,
} from '../dom.js';
import { fanImages } from '../fans.js';
import { tryModel } from '../try-model.js';

/** A held-out window, as a forecaster's summary holds it. A missing value is null. */
type Window = Pick<Fan, 'times' | 'mean' | 'quantiles'> & {
  id: string;
  target?: string;
  history_start: string;
} & Record<'history' | 'actual', (number | null)[]>;

function aliasesOf({ aliases, version }: Model): string {
  const described = aliases.map(({ name, targets }) => {
    const total = targets.reduce((sum, { weight }) => sum + weight, 0);
    const own = targets.find((target) => target.version === version)?.weight ?? 0;
    return targets.length > 1 ? `${name} (${Math.round((100 * own) / total)}%)` : name;
  });
  return described.join(', ');
}

function modelTable(models: Model[], whenEmpty?: string): HTMLElement {
  const rows = models.map((model): Content[] => {
    const metric = model.signature?.problem?.metric ?? '';
    const score = model.summary?.metrics[metric];
    const name = link('models', `${model.name}@${model.version}`);
    return [
      name,
      aliasesOf(model),
      model.task,
      model.estimator,
      score === undefined ? '' : metric,
      score,
      formatTime(model.createTime),
    ];
  });
  return table(['Model', 'Aliases', 'Task', 'Estimator', 'Metric', 'Held out', 'Created'], rows, whenEmpty);
}

export const modelsPage: Page = async (root) => {
  const models = await listAll<Model>('ModelService/ListModels', 'models');
  fill(root, element('h1', {}, 'Models'), modelTable(models, 'No models yet. Make one under Train.'));
};

function backtestOf({ summary }: Model): Content {
  const windows = (summary?.details?.backtest ?? []) as unknown as Window[];
  const numbers = (values: (number | null)[]): number[] => values.map((value) => value ?? Number.NaN);
  const fans = windows.map((window) => ({
    ...window,
    title: [window.id, window.target].filter(Boolean).join(': '),
    historyStart: window.history_start,
    history: numbers(window.history),
    actual: numbers(window.actual),
  }));
  return fans.length > 0 && section('Backtest', fanImages(fans));
}

export const modelPage: Page = async (root, _, reference) => {
  const model = await call<Model>('ModelService/GetModel', { model: reference });
  const versions = await listAll<Model>('ModelService/ListModels', 'models', { name: model.name });
  const { metrics = {}, leaderboard = [], featureImportance = [], notes = [] } = model.summary ?? {};
  const members = leaderboard.map(({ name, score, weight, fitSeconds, predictSeconds }) => [
    name,
    score,
    weight,
    fitSeconds,
    predictSeconds,
  ]);
  const settings = Object.entries(model.hyperparameters ?? {}).map(([name, value]) => [name, JSON.stringify(value)]);
  fill(
    root,
    element('h1', {}, `${model.name}@${model.version}`),
    note(
      `${model.estimator} · ${model.signature?.problem?.task || model.task} `,
      model.jobId && link('jobs', model.jobId, '· job'),
    ),
    ...notes.map((text) => note(text)),
    grid(
      section('Held-out scores', table(['Metric', 'Score'], Object.entries(metrics), 'This model was not scored.')),
      section('Hyperparameters', table(['Name', 'Value'], settings, 'None.')),
    ),
    members.length > 0 &&
      section('Leaderboard', table(['Member', 'Score', 'Weight', 'Fit seconds', 'Predict seconds'], members)),
    featureImportance.length > 0 && section('Feature importance', importanceTable('Column', featureImportance)),
    backtestOf(model),
    ...tryModel(model),
    section('Versions', modelTable(versions)),
  );
};
