import type { TreeEnsemble } from '../../trees/ensemble.js';

export interface ImportedFeature {
  name: string;
  /** The values that the library's codes stand for, when the file has them; null where it has lost one. */
  categories?: (string | number | null)[];
  /** The file may hold only the start of the last of them. */
  lastIsCut?: boolean;
  /** For a feature that trees split into sets: the library's code for each of ours. All others share the next. */
  codes?: number[];
  /** A value that counts as missing, beside NaN. */
  missing?: number;
}

/** From a score to a prediction. `softmax` works on all of a row's scores, and the others on each alone. */
export type ImportedLink = 'identity' | 'exp' | 'sigmoid' | 'softplus' | 'square' | 'step' | 'softmax';

/** An XGBoost or LightGBM model, as it is stored. */
export interface ImportedTrees {
  library: 'XGBoost' | 'LightGBM';
  objective: string;
  /** With `singlePrecision`, features are rounded to it too. */
  ensemble: TreeEnsemble;
  features: ImportedFeature[];
  /** False when the features' names were made up from their positions. */
  named: boolean;
  link: ImportedLink;
  /** 0 unless it predicts classes, which the files know only as 0, 1 and so on. Two may have a single score. */
  classes: number;
}

/** What a reader makes of a file. */
export interface ReadTrees {
  model: ImportedTrees;
  notes: string[];
}
