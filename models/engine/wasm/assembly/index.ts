// The inner loops of training, in AssemblyScript. Every `usize` is a byte address; ../kernels.ts lays out the memory.
export { huberGradients, logisticGradients, softmaxGradients, squaredGradients } from './gradients';
export { accumulateFour, accumulateOne, bestCutGain, gatherGradients, subtractHistogram } from './histograms';
export { subtractProducts } from './products';
export { addToScores, partitionRows } from './rows';
