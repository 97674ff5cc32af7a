/** For fast-check. FITSERVE_PROPERTY_RUNS sets the cases of each property, and FITSERVE_PROPERTY_SEED picks others. */
export function properties(usualRuns: number) {
  const { FITSERVE_PROPERTY_RUNS: runs = usualRuns, FITSERVE_PROPERTY_SEED: seed = 1 } = process.env;
  return { seed: Number(seed), numRuns: Number(runs) };
}
