import { FitserveError, quote, unknownName } from '../support/errors.js';
import { correlations } from './correlations.js';
import type { AnalysisDefinition } from './definition.js';
import { duplicates } from './duplicates.js';
import { leaks } from './leaks.js';
import { missing } from './missing.js';
import { shift } from './shift.js';
import { summary } from './summary.js';
import { group, sample, select, split } from './transforms.js';
import { typeMismatch, types } from './types.js';

/** What runs when a request names nothing. */
export const USUAL_ANALYSES = [summary, missing, types, typeMismatch, duplicates, correlations, shift, leaks];

const definitions = new Map([...USUAL_ANALYSES, group, sample, select, split].map((own) => [own.name, own]));

export function registerAnalysis(definition: AnalysisDefinition): void {
  if (definitions.has(definition.name)) {
    throw new FitserveError('already-exists', `there is already an analysis ${quote(definition.name)}`);
  }
  definitions.set(definition.name, definition);
}

export function findAnalysis(type: string, field: string): AnalysisDefinition {
  const definition = definitions.get(type);
  if (definition) return definition;
  throw unknownName(field, 'analysis', type, definitions.keys());
}
