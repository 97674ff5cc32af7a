import { resolveHyperparameters } from '../../core/hyperparameters.js';
import { unknownName } from '../../support/errors.js';
import type { StudyDefinition } from '../definition.js';
import type { Space } from '../space.js';
import { asha } from './asha.js';
import { fifo } from './fifo.js';
import { hyperband } from './hyperband.js';
import { pbt } from './pbt.js';
import { SCHEDULER_OPTIONS_FIELD, type Scheduler, type SchedulerKind } from './scheduler.js';

const SCHEDULERS: SchedulerKind[] = [fifo, asha, hyperband, pbt];

export function createScheduler(study: StudyDefinition, space: Space): Scheduler {
  const kind = SCHEDULERS.find(({ name }) => name === study.scheduler);
  const names = SCHEDULERS.map(({ name }) => name);
  if (!kind) throw unknownName('search.scheduler', 'scheduler', study.scheduler, names);
  return kind.create(
    resolveHyperparameters(kind.options, study.schedulerOptions, SCHEDULER_OPTIONS_FIELD),
    study,
    space,
  );
}
