import type { Model } from '../../../clients/typescript/index.js';
import { listChoices } from '../../../models/index.js';
import { formatTable, inert, print, printJson } from './output.js';

const FEATURES_SHOWN = 15;

export function referenceOf({ name, version }: Model): string {
  return `${name}@${version}`;
}

/** What was made of a file of series, much of which is inferred. */
function describeSeries(problem: NonNullable<NonNullable<Model['signature']>['problem']>): string {
  const { layout, frequency, timeZone, horizon, idColumn, timeColumn, timeOfDayColumn } = problem;
  const roles = {
    target: problem.targets,
    id: [idColumn],
    time: [timeColumn, timeOfDayColumn],
    'known ahead (--known)': problem.known,
    'past only (--past)': problem.past,
    'static (--static)': problem.statics,
  };
  const lines = Object.entries(roles).flatMap(([role, given]) => {
    const names = given.filter((name): name is string => Boolean(name));
    return names.length > 0 ? [`${role}: ${listChoices(names)}`] : [];
  });
  const steps = `horizon ${horizon}, frequency ${frequency}${timeZone ? ` in ${timeZone}` : ''}, ${layout} layout`;
  return inert(`${[steps, ...lines].join('\n')}\n`);
}

function describeModel(model: Model): string {
  const { metrics = {}, leaderboard = [], featureImportance = [], notes = [] } = model.summary ?? {};
  const problem = model.signature?.problem;
  const sections = [`${inert(`${referenceOf(model)}: ${model.estimator}, ${problem?.task || model.task}`)}\n`];
  if (problem?.horizon && model.task === 'forecasting') sections.push(describeSeries(problem));
  if (Object.keys(metrics).length > 0)
    sections.push(formatTable(['metric', 'held out'], Object.entries(metrics).sort()));
  if (leaderboard.length > 0) {
    const extras = [...new Set(leaderboard.flatMap((entry) => Object.keys(entry.metrics)))].sort();
    const rows = leaderboard.map(({ name, score, weight, fitSeconds, predictSeconds, metrics: extra }) => {
      const rounded = [weight, fitSeconds, predictSeconds].map((value) => Number(value.toFixed(3)));
      return [name, score, ...rounded, ...extras.map((metric) => extra[metric])];
    });
    sections.push(formatTable(['member', problem?.metric || 'score', 'weight', 'fit s', 'predict s', ...extras], rows));
  }
  if (featureImportance.length > 0) {
    const rows = featureImportance.slice(0, FEATURES_SHOWN).map(({ name, importance }) => [name, importance]);
    sections.push(formatTable(['feature', 'importance'], rows));
  }
  if (notes.length > 0) sections.push(notes.map((note) => `note: ${inert(note)}\n`).join(''));
  return sections.join('\n');
}

export function printModel(model: Model, { json }: { json?: boolean }): Promise<void> {
  return json ? printJson(model) : print(describeModel(model));
}
