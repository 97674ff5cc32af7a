// How a table's rows arrive, and what follows from that for a fit.
import type { Checkpoints } from '../../core/context.js';
import type { Labels } from '../../data/feature-matrix.js';
import type { Encoding } from '../../data/features/encoders.js';
import type { Pipeline } from '../../data/features/pipeline.js';
import { weightedMean } from '../../math/weighted.js';
import type { JsonObject } from '../../support/json.js';

/** A column, or the part of a date that is named: `elapsed` or one of its fields. */
export interface Part {
  column: string;
  part?: string;
}

/** Absent from a problem whose rows are split at random. */
export interface Arrival {
  /** Where there are groups and no column, they are the copies of one row. */
  groupColumn?: string;
  /** Where there are times and no column, they are the rows' own order. */
  orderColumn?: string;
  /** Of the same quick trees under each split. */
  scores?: { metric: string; this_split: number; random_split: number };
  /** What would not hold for new groups or later rows. */
  leftOut: Part[];
  /** By date column, the month that its rows begin in. */
  firstMonths?: { column: string; month: number }[];
  /** The share of the rows over which their weight in training halves, going back. */
  halfLife?: number;
}

/** The pipeline without what is left out, unless that is all of it. */
export function lastingPipeline(pipeline: Pipeline, arrival?: Arrival): Pipeline {
  if (!arrival) return pipeline;
  const keeps = (name: string, own?: string): boolean =>
    !arrival.leftOut.some(({ column, part }) => column === name && part === own);
  const lasting = (name: string, encoding: Encoding): Encoding[] => {
    if (encoding.kind !== 'date') return [encoding];
    const [elapsed, fields] = [keeps(name, 'elapsed'), encoding.fields.filter((field) => keeps(name, field))];
    const firstMonth = arrival.firstMonths?.find(({ column }) => column === name)?.month;
    return elapsed || fields.length > 0 ? [{ ...encoding, elapsed, fields, firstMonth }] : [];
  };
  const encodings = pipeline.encodings.map((own, i) => own.flatMap((one) => lasting(pipeline.inputs[i].name, one)));
  // A column that had no encodings is read by a model itself.
  const stays = (_: unknown, i: number): boolean =>
    keeps(pipeline.inputs[i].name) && (encodings[i].length > 0 || pipeline.encodings[i].length === 0);
  return pipeline.inputs.some(stays)
    ? { ...pipeline, inputs: pipeline.inputs.filter(stays), encodings: encodings.filter(stays) }
    : pipeline;
}

/** Rows to learn from, weighted by their age. Rows to validate on never are. */
export function weighRecent<Rows extends Labels>(rows: Rows, halfLife?: number): Rows {
  if (!halfLife || !rows.times) return rows;
  const factors = rows.times.map((time) => 2 ** (time / halfLife));
  const mean = weightedMean(factors, rows.weights);
  return { ...rows, weights: factors.map((factor, row) => ((rows.weights?.[row] ?? 1) * factor) / mean) };
}

/** For the details of a model's summary. */
export function splitDetails(problem: {
  train: Labels;
  validation?: Labels;
  heldOut?: boolean;
  arrival?: Arrival;
}): JsonObject {
  const { train: rows, validation, heldOut, arrival } = problem;
  const kinds = [...(rows.groups ? ['group'] : []), ...(rows.times ? ['time'] : [])];
  return {
    split: validation && !heldOut ? 'given' : kinds.join(' and ') || 'random',
    ...(arrival?.groupColumn && { group_column: arrival.groupColumn }),
    ...(arrival?.orderColumn && { order_column: arrival.orderColumn }),
    ...(arrival?.scores && { split_scores: arrival.scores }),
  };
}

/**
 * A checkpoint fits only the split and the features that it was made with. Release 0.1 split every table at random, and
 * the clock can cut the choice of features short, so a fit that meets one of other choices starts again.
 */
export function withOwnCheckpoints<Context extends { checkpoints: Checkpoints }>(
  context: Context,
  arrival?: Arrival,
): Context {
  if (!arrival) return context;
  const { checkpoints } = context;
  const choices = JSON.stringify([arrival.leftOut, arrival.halfLife]);
  const restored = checkpoints.restored as { choices?: string; state?: unknown } | undefined;
  const own: Checkpoints = {
    restored: restored?.choices === choices ? restored.state : undefined,
    due: () => checkpoints.due(),
    save: (state) => checkpoints.save({ choices, state }),
  };
  return { ...context, checkpoints: own };
}
