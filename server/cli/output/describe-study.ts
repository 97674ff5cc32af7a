import type { JsonObject } from '../../../clients/typescript/index.js';
import type { Study } from '../../../clients/typescript/studies.js';
import { formatNumber, printLine, printTable, stateName } from './output.js';

function sortedEntries(parameters: JsonObject | null): [string, JsonObject[string]][] {
  return Object.entries(parameters ?? {}).sort(([a], [b]) => (a < b ? -1 : 1));
}

export function describeParameters(parameters: JsonObject | null): string {
  const show = (value: unknown): string =>
    typeof value === 'number' ? formatNumber(value) : typeof value === 'string' ? value : JSON.stringify(value);
  return sortedEntries(parameters)
    .map(([name, value]) => `${name}=${show(value)}`)
    .join(' ');
}

export async function printBest({ name, state, search, counts, bestTrial, importance, error }: Study): Promise<void> {
  const tally = Object.entries(counts ?? {}).flatMap(([kind, count]) => (count > 0 ? [`${count} ${kind}`] : []));
  const method = search?.searcher ? ` (${search.searcher}, ${search.scheduler})` : '';
  await printLine(`study ${name}${method}: ${stateName(state)}; trials: ${tally.join(', ') || 'none'}`);
  if (error) await printLine(error);
  if (!bestTrial) return;
  await printLine(`best trial: ${bestTrial.number}`);
  await printLine(`best ${search?.objective}: ${bestTrial.score}`);
  await printLine(`best parameters: ${JSON.stringify(Object.fromEntries(sortedEntries(bestTrial.parameters)))}`);
  if (importance.length === 0) return;
  await printLine(
    `importance: ${importance.map((each) => `${each.name} ${Math.round(100 * each.importance)}%`).join(', ')}`,
  );
}

export function printTrials({ trials, search }: Study): Promise<void> {
  const rows = trials.map(({ number, state, resource, score, parameters, error }) => {
    return [number, stateName(state), resource, score, describeParameters(parameters), error];
  });
  return printTable(
    ['trial', 'state', search?.resource || 'step', search?.objective || 'score', 'parameters', 'error'],
    rows,
  );
}
