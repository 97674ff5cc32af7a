import type { Model } from '../../../../clients/typescript/index.js';
import { call, grpcEndpoint, listAll } from '../api.js';
import {
  bar,
  type Content,
  element,
  fill,
  formatTime,
  grid,
  importanceTable,
  link,
  listPage,
  note,
  type Page,
  section,
  table,
  tiles,
} from '../dom.js';
import { backtestFans, fanImages } from '../fans.js';
import { tryModel } from '../try-model.js';

const MOST_TILES = 6;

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
  listPage(root, 'Models', modelTable(models, 'No models yet. Make one under Train.'));
};

function leaderboardOf({ summary, signature }: Model): Content {
  const rows = (summary?.leaderboard ?? []).map(({ name, score, weight, fitSeconds, predictSeconds }) => [
    name,
    score,
    weight,
    bar(weight),
    fitSeconds,
    predictSeconds,
  ]);
  const header = ['Member', signature?.problem?.metric || 'Score', 'Weight', '', 'Fit seconds', 'Predict seconds'];
  return rows.length > 0 && section('Leaderboard', table(header, rows));
}

export const modelPage: Page = async (root, _, reference) => {
  const model = await call<Model>('ModelService/GetModel', { model: reference });
  const versions = await listAll<Model>('ModelService/ListModels', 'models', { name: model.name });
  const endpoint = await grpcEndpoint();
  const { metrics = {}, featureImportance = [], notes = [] } = model.summary ?? {};
  const scores = Object.entries(metrics);
  const settings = Object.entries(model.hyperparameters ?? {}).map(([name, value]) => [name, JSON.stringify(value)]);
  const facts = [
    model.estimator,
    model.signature?.problem?.task || model.task,
    aliasesOf(model),
    scores.length > 0 && 'scored on held-out data',
  ];
  const backtest = backtestFans(model);
  fill(
    root,
    element('h1', {}, `${model.name}@${model.version}`),
    note(facts.filter(Boolean).join(' · '), ...(model.jobId ? [' · ', link('jobs', model.jobId, 'job')] : [])),
    ...notes.map((text) => note(text)),
    tiles(scores.slice(0, MOST_TILES)),
    backtest.length > 0 && section('Backtest', fanImages(backtest)),
    leaderboardOf(model),
    featureImportance.length > 0 && section('Feature importance', importanceTable('Column', featureImportance)),
    ...tryModel(model, endpoint),
    grid(
      scores.length > MOST_TILES && section('Held-out scores', table(['Metric', 'Score'], scores)),
      settings.length > 0 && section('Hyperparameters', table(['Name', 'Value'], settings)),
    ),
    section('Versions', modelTable(versions)),
  );
};
