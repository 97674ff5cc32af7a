// Greedy ensemble selection with replacement: Caruana, Niculescu-Mizil, Crew and Ksikes, "Ensemble selection from
// libraries of models", 2004.

/** Weights come in steps of at least 4%. Finer ones fit the noise of the validation data. */
const ROUNDS = 25;

export interface Selection<Member> {
  /** A member's predictions of the validation data, in any layout that all share. */
  predictionsOf(member: Member): Float64Array;
  /** Where the mean prediction of a trial ensemble is written before `loss` is called. */
  mean: Float64Array;
  /** Of `mean`, which is the average over `picks`. Lower is better. */
  loss(picks: Member[]): number;
  /** Whether an ensemble may be tried, for example within a cap on latency. */
  allows?(picks: Member[]): boolean;
}

/**
 * Adds, again and again, the candidate that most improves the average, and returns the best list on the way. Ties go
 * to a member that is already in, then to the earlier one. Empty when no candidate is allowed.
 */
export function selectEnsemble<Member>(candidates: readonly Member[], selection: Selection<Member>): Member[] {
  const { mean } = selection;
  const sum = new Float64Array(mean.length);
  const picks: Member[] = [];
  let best = { count: 1, loss: Infinity };
  while (picks.length < ROUNDS) {
    let next: { member: Member; loss: number } | undefined;
    const share = 1 / (picks.length + 1);
    for (const member of candidates) {
      const trial = [...picks, member];
      if (selection.allows?.(trial) === false) continue;
      const predictions = selection.predictionsOf(member);
      for (let at = 0; at < mean.length; at++) mean[at] = (sum[at] + predictions[at]) * share;
      const scored = selection.loss(trial);
      const loss = Number.isFinite(scored) ? scored : Infinity;
      if (!next || loss < next.loss || (loss === next.loss && picks.includes(member))) next = { member, loss };
    }
    if (!next) break;
    picks.push(next.member);
    if (candidates.length === 1) break;
    addWeighted(sum, 1, selection.predictionsOf(next.member));
    if (next.loss < best.loss) best = { count: picks.length, loss: next.loss };
  }
  return picks.slice(0, best.count);
}

/** Each member's share of the picks. */
export function weightsOf<Member>(picks: readonly Member[]): Map<Member, number> {
  const counts = new Map<Member, number>();
  for (const member of picks) counts.set(member, (counts.get(member) ?? 0) + 1);
  return new Map([...counts].map(([member, count]) => [member, count / picks.length]));
}

export function addWeighted(sum: Float64Array, weight: number, values: Float64Array): Float64Array {
  for (let at = 0; at < sum.length; at++) sum[at] += weight * values[at];
  return sum;
}
