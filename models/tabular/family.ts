import type { Family } from '../registry.js';
import { extraTrees, randomForest } from './forests.js';
import { gbdt } from './gbdt.js';
import { linear } from './linear/linear.js';
import { knn } from './neighbours/knn.js';
import { tabularTask } from './task.js';

export const tabularFamily: Family = {
  tasks: [tabularTask],
  estimators: [gbdt, randomForest, extraTrees, knn, linear],
};
