import type { Family } from '../../core/registry.js';
import { auto } from './auto/auto.js';
import { foldRoutine } from './auto/fold.js';
import { embeddingRoutine } from './embeddings/column-encoder.js';
import { embeddingEstimators } from './embeddings/estimators.js';
import { extraTrees, randomForest } from './forests.js';
import { gbdt } from './gbdt.js';
import { kernelRidge } from './kernel/kernel-ridge.js';
import { knn } from './knn.js';
import { linear } from './linear/linear.js';
import { cnn, mlp, network, selfTuningCnn, selfTuningMlp } from './networks/estimators.js';
import { realMlp, tabm } from './networks/table-estimators.js';
import { tabularTask } from './task.js';
import { tfidfLinear } from './text/tfidf-linear.js';

export const tabularFamily: Family = {
  tasks: [tabularTask],
  estimators: [
    auto,
    gbdt,
    randomForest,
    extraTrees,
    knn,
    kernelRidge,
    linear,
    mlp,
    realMlp,
    tabm,
    network,
    cnn,
    selfTuningMlp,
    selfTuningCnn,
    tfidfLinear,
    ...embeddingEstimators(auto),
  ],
  routines: [foldRoutine, embeddingRoutine],
};
