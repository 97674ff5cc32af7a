// Reads later data, such as a request or validation data, as the training data was read.
import { invalidInput, listChoices } from '../../support/errors.js';
import { findNamed } from '../columns.js';
import { holdsTimes } from '../convert.js';
import type { Dataset } from '../dataset.js';
import type { SeriesLayout, SeriesSchema, SeriesSet } from '../series.js';
import type { Table } from '../table.js';
import { parseFrequency } from '../time/frequency.js';
import { checkAbsent } from './absent.js';
import { encodeItems, readItems } from './build.js';
import { fieldOfChannel } from './channels.js';
import { inferLayoutKind } from './infer-layout.js';
import {
  covariateNames,
  DEFAULT_TARGET,
  type Item,
  type Items,
  seriesError,
  type Warn,
  withoutBlanks,
} from './items.js';
import {
  emptyFutureWarnings,
  endAtOrigin,
  endsApartWarning,
  lastTime,
  unansweredRowsWarning,
  withClosedSteps,
} from './origin.js';
import { PARTLY_THERE } from './partial-steps.js';
import { hasCalendar } from './times.js';

/** The saved layout where the table can be in it. Otherwise the names that it lacks are inferred again. */
function layoutFor(table: Table, saved: SeriesLayout, schema: SeriesSchema): SeriesLayout {
  const has = (name: string): boolean =>
    (findNamed(table.columns, name) ?? findNamed(table.columns, fieldOfChannel(name))) !== undefined;
  const kept = (name: string | undefined): string | undefined =>
    name !== undefined && (has(name) || name.split(',').every(has)) ? name : undefined;
  const names = saved.targets ?? schema.targets;
  const targets = names.length > 1 || names.every(has) ? names : undefined;
  const open = {
    ...saved,
    layout: undefined,
    targets,
    idColumn: kept(saved.idColumn),
    timeColumn: kept(saved.timeColumn),
  };
  const kind = inferLayoutKind(table, open);
  // A table that was read with a column per series stays so, though its columns could be taken for steps.
  const covariates = covariateNames(saved);
  const asTrained = saved.timeColumn ? open.timeColumn : covariates.length > 0 && covariates.every(has);
  if (saved.layout === 'wide' && asTrained && (kind === 'grid' || kind === 'rows')) return saved;
  if (kind !== 'long') return { ...open, layout: kind };
  if (saved.layout === 'long' || (saved.layout === 'wide' && !targets)) return saved;
  // Too few steps to be recognised are still a row per series.
  return saved.layout === 'rows' && open.idColumn && !targets && !table.columns.some(holdsTimes) ? saved : open;
}

/** A new series can be forecast only from its covariates. */
function withoutEmpty(
  items: Item[],
  dataset: Dataset,
  { known, statics }: SeriesSchema,
  warn: Warn,
  where = '',
): Item[] {
  const isEmpty = (item: Item): boolean => item.targets[0].length === 0 && known.length + statics.length === 0;
  const empty = items.filter(isEmpty).map(({ id }) => id);
  if (empty.length === 0) return items;
  if (empty.length === items.length || dataset.kind === 'series') throw seriesError(empty[0], `has no values${where}`);
  warn(`these series have no values${where}, and are left out: ${listChoices(empty)}`);
  return items.filter((item) => !isEmpty(item));
}

function readItemsLike(
  dataset: Dataset,
  saved: SeriesLayout,
  schema: SeriesSchema,
  warn: Warn,
  endsStated = false,
): Items {
  const { frequency, timeZone, targets, known, past, statics } = schema;
  checkAbsent(saved.absent || undefined);
  const numeric = [...known, ...past, ...statics].filter(({ categories }) => !categories).map(({ name }) => name);
  const layout = dataset.kind === 'table' ? layoutFor(dataset.table, withoutBlanks(saved), schema) : saved;
  const found = readItems(dataset, { layout, warn, endsStated, trained: { frequency, timeZone, targets, numeric } });
  if (found.targets.length !== targets.length) {
    throw invalidInput(
      'data',
      `holds the targets ${listChoices(found.targets)}, but the model has ${listChoices(targets)}`,
    );
  }
  const items = withoutEmpty(found.items, dataset, schema, warn);
  if (dataset.kind === 'series') {
    const names = covariateNames(saved).map((name) => ({ name }));
    const given = items.flatMap((item) => [...item.fields, ...item.statics].map(({ name }) => name));
    const unused = [...new Set(given)].filter((name) => !findNamed(names, name) && !saved.ignore?.includes(name));
    if (unused.length > 0)
      warn(`the model was not trained with these fields, and ignores them: ${listChoices(unused)}`);
  }
  return { ...found, items };
}

/** Categories that are new get the code 0. Rows after a series' last target value are the future of its known covariates. */
export function readSeriesLike(
  dataset: Dataset,
  saved: SeriesLayout,
  schema: SeriesSchema,
  warn: Warn = () => {},
): SeriesSet {
  return encodeItems(readItemsLike(dataset, saved, schema, warn).items, schema, warn);
}

/** Series that only count their steps from 0, as M4's do, have no common end to miss. */
function endsApart({ items, layout, calendar }: Items): string | undefined {
  const timed = layout.timeColumn !== undefined || hasCalendar(items[0].origin, calendar);
  return timed ? endsApartWarning(items, calendar) : undefined;
}

export interface ForecastStart {
  /** A time, a step number or `last`. Without it, each series goes on from its own end. */
  origin?: string;
  horizon: number;
  /** The model's own horizon, when fewer steps are asked for. */
  longestHorizon?: number;
}

export interface ForecastInput extends SeriesSet {
  /** For each series: which steps of the horizon get no forecast, if any. */
  closed: (boolean[] | undefined)[];
}

/** The series of a request, each ending where its forecast starts. */
export function readForecastInput(
  dataset: Dataset,
  saved: SeriesLayout,
  schema: SeriesSchema,
  start: ForecastStart,
  warn: Warn,
): ForecastInput {
  const { horizon, longestHorizon = horizon } = start;
  const origin = start.origin?.trim() || undefined;
  const found = readItemsLike(dataset, saved, schema, warn, origin !== undefined && origin !== 'last');
  let { items } = found;
  if (origin !== undefined) {
    items = endAtOrigin(items, schema, { origin, horizon, zeros: saved.absent === 'zero' }, warn);
    items = withoutEmpty(items, dataset, schema, warn, ' up to the origin');
  }
  if (saved.absent === 'closed') items = items.map((item) => withClosedSteps(item, schema, horizon));
  // Records state their own ends, and may be batched with those of other callers.
  const apart = origin === undefined && dataset.kind === 'table' ? endsApart(found) : undefined;
  const unanswered = unansweredRowsWarning(items, schema, longestHorizon);
  for (const warning of [apart, unanswered, ...emptyFutureWarnings(items, schema, horizon)]) if (warning) warn(warning);
  const closed = items.flatMap((item) => item.targets.map(() => item.closed));
  return { ...encodeItems(items, schema, warn), closed };
}

/** For a client, which has a model's signature and not its schema: the targets without their covariates. */
function targetsOnly(given: SeriesLayout): [SeriesLayout, SeriesSchema] {
  const layout = {
    ...given,
    known: [],
    past: [],
    statics: [],
    ignore: [...(given.ignore ?? []), ...covariateNames(given)],
  };
  const calendar = { frequency: parseFrequency(given.frequency ?? 'step'), timeZone: given.timeZone };
  return [layout, { ...calendar, targets: given.targets ?? [DEFAULT_TARGET], known: [], past: [], statics: [] }];
}

/** What a model with this layout would see of a table's targets. */
export function readHistories(table: Table, layout: SeriesLayout, start: ForecastStart): SeriesSet {
  return readForecastInput({ kind: 'table', table }, ...targetsOnly(layout), start, () => {});
}

/** What only a whole table shows, for a client that sends it in pieces: its last time, and what to warn of. */
export function surveyEnds(table: Table, layout: SeriesLayout): { last?: string; apart?: string; warnings: string[] } {
  const warnings: string[] = [];
  const found = readItemsLike({ kind: 'table', table }, ...targetsOnly(layout), (message) => warnings.push(message));
  return {
    last: lastTime(found.items, found.calendar)?.text,
    apart: endsApart(found),
    warnings: warnings.filter((text) => text.includes(PARTLY_THERE)),
  };
}
