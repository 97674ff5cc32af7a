import { resolveHyperparameters } from '../../core/hyperparameters.js';
import { unknownName } from '../../support/errors.js';
import type { StudyDefinition } from '../definition.js';
import type { Space } from '../space.js';
import { auto } from './auto.js';
import { bohb, gp } from './gp.js';
import { gridSearch } from './grid.js';
import { randomSearch } from './random.js';
import { rl } from './rl.js';
import type { Searcher, SearcherKind } from './searcher.js';
import { tpe } from './tpe.js';

const SEARCHERS: SearcherKind[] = [auto, randomSearch, gridSearch, tpe, gp, bohb, rl];

export function createSearcher(study: StudyDefinition, space: Space): Searcher {
  const kind = SEARCHERS.find(({ name }) => name === study.searcher);
  const names = SEARCHERS.map(({ name }) => name);
  if (!kind) throw unknownName('search.searcher', 'searcher', study.searcher, names);
  const options = resolveHyperparameters(kind.options, study.searcherOptions, 'search.searcher_options');
  return kind.create(options, space, study);
}
