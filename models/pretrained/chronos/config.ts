export interface SharedConfig {
  width: number;
  feedForwardWidth: number;
  heads: number;
  headWidth: number;
  layers: number;
  epsilon: number;
  /** The most points that it reads. */
  context: number;
  patch: number;
  /** The quantile levels that it gives, ascending. */
  levels: number[];
  /** The most steps that one pass forecasts. */
  horizon: number;
}

/** Ansari et al. (2025), "Chronos-2: From Univariate to Universal Forecasting": an encoder over groups of series. */
export interface Chronos2Config extends SharedConfig {
  kind: 'chronos-2';
  ropeTheta: number;
  timeScale: number;
  asinh: boolean;
}

/** A T5 encoder and decoder over the patches of one series. */
export interface BoltConfig extends SharedConfig {
  kind: 'chronos-bolt';
  decoderLayers: number;
  buckets: number;
  bucketDistance: number;
}

export type ChronosConfig = Chronos2Config | BoltConfig;
export type ChronosKind = ChronosConfig['kind'];
