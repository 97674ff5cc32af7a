// The inner loops of training, in AssemblyScript. Every `usize` is a byte address; ../kernels.ts lays out the memory.
export { binCategories, binNumbers } from './binning';
export { addCutGains, bestCutGain } from './cuts';
export {
  huberGradients,
  logisticGradients,
  projectGradients,
  softmaxGradients,
  squaredGradients,
  tweedieGradients,
} from './gradients';
export { subtractHistogram, sumHistograms } from './histograms';
export { subtractProducts } from './products';
export { addToScores, copyBytes, partitionRows, sumPairs } from './rows';
