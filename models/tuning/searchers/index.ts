import { unknownName } from '../../errors.js';
import { resolveHyperparameters } from '../../hyperparameters.js';
import type { StudyDefinition } from '../definition.js';
import type { Space } from '../space.js';
import { gridSearch } from './grid.js';
import { randomSearch } from './random.js';
import type { Searcher, SearcherKind } from './searcher.js';

const SEARCHERS: SearcherKind[] = [randomSearch, gridSearch];

export function createSearcher(study: StudyDefinition, space: Space): Searcher {
  const kind = SEARCHERS.find(({ name }) => name === study.searcher);
  const names = SEARCHERS.map(({ name }) => name);
  if (!kind) throw unknownName('search.searcher', 'searcher', study.searcher, names);
  const options = resolveHyperparameters(kind.options, study.searcherOptions, 'search.searcher_options');
  return kind.create(options, space, study);
}

/** `trials` is undefined when only time limits the study. */
export function defaultSearcher(space: Space, _scheduler: string, trials: number | undefined): string {
  return space.size() <= (trials ?? 0) ? 'grid' : 'random';
}
