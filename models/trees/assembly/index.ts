// The inner loops of boosting, in AssemblyScript. Every `usize` is a byte address; ../kernels.ts lays out the memory.
export { huberGradients, logisticGradients, softmaxGradients, squaredGradients } from './gradients';
export { accumulateFour, accumulateOne, bestCutGain, gatherGradients, subtractHistogram } from './histograms';
export { addToScores, partitionRows } from './rows';
