import type { SavedPredictor } from '../../../core/predictor.js';
import type { Family } from '../../../core/registry.js';
import type { ColumnSchema } from '../../../data/table.js';
import type { Architecture } from '../../../pretrained/architecture.js';
import { shareWeights } from '../../../pretrained/backbone.js';
import { Checkpoint } from '../../../pretrained/checkpoint.js';
import type { ChronosKind } from '../../../pretrained/chronos/config.js';
import { chronosWeights } from '../../../pretrained/chronos/weights.js';
import type { ModelFiles } from '../../../pretrained/files.js';
import { DECILES } from '../../../support/quantile-levels.js';
import { type Backbone, chronos2, chronosBolt } from './estimators.js';
import { importedChronos } from './imported.js';

async function convert(kind: ChronosKind, files: ModelFiles): Promise<SavedPredictor<Backbone>> {
  const { readChronosConfig } = await import('../../../pretrained/chronos/read-config.js');
  const config = await readChronosConfig(kind, files);
  const weights = shareWeights(await chronosWeights(config, await Checkpoint.read(files)));
  const { task, name, format } = importedChronos;
  const outputs = ['mean', ...DECILES.map(String)].map((output): ColumnSchema => ({ name: output, type: 'number' }));
  return {
    task,
    estimator: name,
    format,
    hyperparameters: {},
    // Frequency and covariates are inferred from a whole request, so requests must not be merged.
    signature: { takes: 'series', independentRows: false, steadyCost: false, problem: { task }, inputs: [], outputs },
    state: { config, weights },
    summary: { details: { architecture: kind, context_length: config.context } },
  };
}

function architecture(kind: ChronosKind, className: string): Architecture {
  return {
    name: kind,
    recognises: ({ architectures }) => Array.isArray(architectures) && architectures.includes(className),
    convert: (files) => convert(kind, files),
  };
}

export const CHRONOS_ARCHITECTURES = [
  architecture('chronos-2', 'Chronos2Model'),
  architecture('chronos-bolt', 'ChronosBoltModelForForecasting'),
];

export const chronosFamily: Family = { estimators: [chronos2, chronosBolt], loaders: [importedChronos] };
