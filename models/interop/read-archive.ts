import { createHash } from 'node:crypto';
import { z } from 'zod';
import { ENGINES } from '../core/context.js';
import type { SavedPredictor } from '../core/predictor.js';
import { TENSOR_TYPES } from '../data/tensors/elements.js';
import { FitserveError } from '../support/errors.js';
import { decodePlainData } from '../support/plain-data.js';
import { ARCHIVE_FORMAT, ARCHIVE_MAGIC, isArchive } from './archive.js';

const CHECKSUM_BYTES = 32;

const shape = z.array(z.int());
const columns = z.array(
  z.object({
    name: z.string(),
    type: z.enum(['number', 'text', 'boolean', 'time', 'bytes', 'list']),
    shape: shape.optional(),
  }),
);
const tensors = z.array(z.object({ name: z.string(), type: z.enum(TENSOR_TYPES), shape }));
const names = z.array(z.string()).optional();
const anyObject = z.looseObject({});

/** What the server itself reads of a model. The state is for its estimator to judge. */
const MANIFEST = z.object({
  task: z.string(),
  estimator: z.string(),
  format: z.int().min(0),
  hyperparameters: anyObject,
  signature: z.object({
    takes: z.enum(['rows', 'series', 'tensors']).optional(),
    independentRows: z.boolean().optional(),
    steadyCost: z.boolean().optional(),
    engine: z.enum(ENGINES).optional(),
    problem: z.object({
      horizon: z.int().min(1).optional(),
      quantiles: z.array(z.number()).optional(),
      targets: names,
      known: names,
      past: names,
      statics: names,
    }),
    inputs: columns,
    outputs: columns,
    labels: columns.optional(),
    conventions: z
      .object({
        version: z.int().min(1),
        missing: names,
        columns: z.array(z.object({ name: z.string(), unit: z.string().optional(), missing: names })).optional(),
      })
      .optional(),
    tensors: z.object({ inputs: tensors, outputs: tensors }).optional(),
  }),
  summary: z
    .object({
      metrics: anyObject.optional(),
      leaderboard: z.array(z.object({ name: z.string(), metrics: anyObject.optional() })).optional(),
      featureImportance: z.array(z.object({ name: z.string() })).optional(),
      notes: names,
      details: anyObject.optional(),
    })
    .optional(),
});

function damaged(problem: string): FitserveError {
  return new FitserveError('corrupt-data', `the archive ${problem}`);
}

export function readArchive(bytes: Uint8Array): SavedPredictor {
  if (!isArchive(bytes)) throw damaged("is not in fitserve's format");
  const format = bytes[ARCHIVE_MAGIC.length];
  if (format > ARCHIVE_FORMAT) {
    const message = `the archive has format ${format}, and this release reads up to ${ARCHIVE_FORMAT}`;
    throw new FitserveError('failed-precondition', message);
  }
  const content = bytes.subarray(0, Math.max(0, bytes.length - CHECKSUM_BYTES));
  const checksum = createHash('sha256').update(content).digest();
  if (!checksum.equals(bytes.subarray(content.length))) throw damaged('is cut short or damaged: its checksum is wrong');
  const predictor = decodePlainData<SavedPredictor>(content.subarray(ARCHIVE_MAGIC.length + 1));
  const [issue] = MANIFEST.safeParse(predictor).error?.issues ?? [];
  if (issue) throw damaged(`holds no model: ${issue.path.join('.')}: ${issue.message}`);
  return predictor;
}
