import { invalidInput, quote } from '../../support/errors.js';
import { findNamed } from '../columns.js';
import { convertColumn } from '../convert.js';
import type { SeriesRecord } from '../dataset.js';
import { columnFromValues } from '../rows.js';
import type { SeriesCalendar, SeriesOrigin } from '../series.js';
import type { Column } from '../table.js';
import { parseTime } from '../text/parse-time.js';
import { FREQUENCY_FIELD, parseFrequency } from '../time/frequency.js';
import { zoneFitting } from '../time/zones.js';
import { inferMatrixLayout, splitChannels } from './channels.js';
import { DEFAULT_TARGET, type Item, type ItemRequest, type Items, seriesError } from './items.js';
import { originAt } from './place.js';
import { readTime } from './times.js';

/** Four digits are a year, and eight a date, unless the series have no calendar. */
const isStepNumber = (start: string): boolean => /^-?\d{1,15}$/.test(start);
const isDateNumber = (start: string): boolean => /^[12]\d{3}(?:\d{4})?$/.test(start);

function calendarOf(records: SeriesRecord[], { layout }: ItemRequest): SeriesCalendar {
  const starts = records.flatMap(({ start }) => (start && !isStepNumber(start) ? [start] : []));
  if (!layout.frequency && starts.length > 0) {
    const problem = `is needed for series that give only a start, such as ${quote(starts[0])}; for example h, D, W or MS`;
    throw invalidInput(FREQUENCY_FIELD, problem);
  }
  const frequency = parseFrequency(layout.frequency ?? 'step');
  if (layout.timeZone) return { frequency, timeZone: layout.timeZone };
  const zoned = starts.flatMap((start) => parseTime(start.trim()) ?? []).filter((time) => time.offset !== undefined);
  if (zoned.length === 0) return { frequency };
  const offsets = Float64Array.from(zoned, (time) => time.offset ?? 0);
  return {
    frequency,
    timeZone: zoneFitting(
      Float64Array.from(zoned, (time, i) => time.wall - offsets[i]),
      offsets,
    ),
  };
}

function originOf(id: string, start: string | undefined, calendar: SeriesCalendar): SeriesOrigin {
  const step = start && isStepNumber(start) ? Number(start) : 0;
  if (calendar.frequency.unit === 'step') return { start: step };
  if (!start || (isStepNumber(start) && !isDateNumber(start))) return { start: step, numbered: true };
  return originAt(id, readTime(start, calendar, `series ${quote(id)}, start`), calendar);
}

/** With several targets, `values` is the first, and each of the others is the covariate of its name. */
function takeTargets(id: string, values: Float64Array, fields: Column[], names: string[]): Float64Array[] {
  const targets = [values];
  for (const name of names.slice(1)) {
    const column = findNamed(fields, name);
    if (!column)
      throw seriesError(id, `lacks the target ${quote(name)}; send each target after the first as a covariate`);
    const more = convertColumn(column, 'number', { locate: (row) => `series ${quote(id)}, index ${row}` }).values;
    if (more.length !== values.length) {
      throw seriesError(
        id,
        `the target ${quote(name)} has ${more.length} values, but ${quote(names[0])} has ${values.length}`,
      );
    }
    fields.splice(fields.indexOf(column), 1);
    targets.push(more);
  }
  return targets;
}

export function recordItems(records: SeriesRecord[], request: ItemRequest): Items {
  const { layout, trained, warn } = request;
  const calendar = trained ?? calendarOf(records, request);
  const targets = trained?.targets ?? layout.targets ?? [DEFAULT_TARGET];
  let { matrixLayout } = layout;
  const items = records.map((record, position): Item => {
    const id = record.id || String(position);
    const fields = (record.covariates ?? []).flatMap((column) => {
      if (column.type !== 'list') return [column];
      if (column.offsets.length === 1) return [];
      matrixLayout ??= inferMatrixLayout(column, record.values.length);
      return splitChannels(column, matrixLayout);
    });
    return {
      id,
      origin: originOf(id, record.start, calendar),
      targets: takeTargets(id, record.values, fields, targets),
      fields,
      statics: (record.statics ?? []).map(({ name, value }) => columnFromValues(name, [value])),
    };
  });
  if (calendar.frequency.unit === 'step' && records.some(({ start }) => start && !isStepNumber(start))) {
    warn('these series have no calendar, so a start that is not a step number is ignored, and steps count from 0');
  }
  if (trained) return { items, calendar, targets, layout, inputs: [] };
  const inputs = targets.map((name) => ({ name, type: 'number' as const }));
  return { items, calendar, targets, layout: { ...layout, targets, layout: 'records', matrixLayout }, inputs };
}
