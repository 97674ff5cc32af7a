import type { Runtime } from '../../core/context.js';
import type { Prediction, PredictOptions, Predictor, SavedPredictor, Signature } from '../../core/predictor.js';
import { columnSchema, findColumn, numberColumn } from '../../data/columns.js';
import { tableIn } from '../../data/dataset.js';
import { takeColumn } from '../../data/rows.js';
import type { Column, ColumnSchema, Table } from '../../data/table.js';
import { readWeights, toNamedTensors } from '../../engine/index.js';
import { indices } from '../../math/indices.js';
import { checkMedium, EntryList, oddTextWarnings } from '../../pretrained/encoders/entries.js';
import { columnOfMedium, embeddingColumn } from '../../pretrained/encoders/loader.js';
import { rankingColumns } from '../../pretrained/encoders/rankings.js';
import { invalidInput, unknownName } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { PREDICTION } from '../tabular/predictions.js';
import { calibrated } from './calibration.js';
import { labelOf, type MatchGoal } from './goal.js';
import { type Matcher, type MatcherState, openMatcher } from './matcher.js';
import { DEFAULT_TOP_K } from './metrics.js';
import { SIDES } from './networks.js';
import { type MatchingProblem, ROLES } from './problem.js';
import { rankCandidates } from './ranking.js';

const SIMILARITY = 'similarity';
const EMBEDDINGS = SIDES.map((side) => `${side}_embedding`);
/** Comparing a query with a candidate leaves nothing in memory, so many count as one computed value. */
const COMPARISONS_A_VALUE = 4;

/** The columns that are returned unasked, from the calibrated shares of the pairs. */
function answerColumns(goal: MatchGoal, shares: number[]): Column[] {
  if (goal.kind !== 'binary')
    return [
      numberColumn(
        PREDICTION,
        shares.map((share) => labelOf(goal, share)),
      ),
    ];
  const chosen = shares.map((share) => (share > 0.5 ? goal.positive : 1 - goal.positive));
  const probabilities = goal.classes.map((name, k) => {
    return numberColumn(`p_${name}`, k === goal.positive ? shares : shares.map((share) => 1 - share));
  });
  return [{ ...takeColumn(goal.classValues, chosen), name: PREDICTION }, ...probabilities];
}

export function matcherSignature({ goal, spec, train, medium }: MatchingProblem, embeddingSize: number): Signature {
  const inputs = [train.query, train.response].map((column): ColumnSchema => {
    return medium === 'text' ? { name: column.name, type: 'text' } : columnSchema(column);
  });
  const embeddings = EMBEDDINGS.map((name): ColumnSchema => ({ name, type: 'list', shape: [embeddingSize] }));
  const outputs = [...answerColumns(goal, []), numberColumn(SIMILARITY, [])].map(columnSchema);
  return {
    problem: spec,
    inputs,
    outputs: [...outputs, ...embeddings],
    labels: goal.kind === 'pairs' ? [] : [goal.target],
  };
}

class MatcherPredictor {
  constructor(
    private readonly saved: SavedPredictor<MatcherState>,
    private readonly matcher: Matcher,
  ) {}

  private sideColumn(table: Table, side: number): Column {
    const { name } = this.saved.signature.inputs[side];
    return checkMedium(findColumn(table, name, 'data lacks a column that the model needs'), this.matcher.medium);
  }

  /** A side that no output depends on need not be in the table. */
  async judge(table: Table, asked: string[] = []): Promise<Prediction> {
    const { state, signature } = this.saved;
    const known = signature.outputs.map(({ name }) => name);
    const unknown = asked.find((name) => !known.includes(name));
    if (unknown !== undefined) throw unknownName('outputs', 'output', unknown, known);
    const answers = known.slice(0, known.indexOf(SIMILARITY));
    const names = asked.length > 0 ? [...new Set(asked)] : answers;
    const width = signature.outputs.at(-1)?.shape?.[0] ?? 1;
    const size = names.reduce((sum, name) => sum + (EMBEDDINGS.includes(name) ? width : 1), 0);
    checkLimit('max-output-values', table.rowCount * size, 'predicted values');

    const list = new EntryList(this.matcher.byRole);
    const sides = SIDES.map((_, side) => {
      const needed = names.some((name) => name !== EMBEDDINGS[1 - side]);
      return needed ? list.add(this.sideColumn(table, side), indices(table.rowCount), ROLES[side]) : [];
    });
    const { scorer, reading } = await this.matcher.read(list.entries);
    const columns: Column[] = [];
    if (names.some((name) => answers.includes(name))) {
      const shares = (await scorer.strengths(sides[0], sides[1])).map((value) => calibrated(state.calibration, value));
      columns.push(...answerColumns(state.goal, shares));
    }
    if (names.includes(SIMILARITY)) columns.push(numberColumn(SIMILARITY, await scorer.cosines(sides[0], sides[1])));
    for (const [side, name] of EMBEDDINGS.entries()) {
      if (names.includes(name)) columns.push(embeddingColumn(name, await scorer.embeddings(sides[side]), width));
    }
    return {
      kind: 'table',
      table: { rowCount: table.rowCount, columns: names.map((name) => findColumn({ columns }, name)) },
      warnings: oddTextWarnings(list.entries, reading, sides.flat()),
    };
  }

  async rank(table: Table, candidates: Table, { topK = DEFAULT_TOP_K, outputs }: PredictOptions): Promise<Prediction> {
    const { state, signature } = this.saved;
    const { medium } = this.matcher;
    if (outputs?.length) throw invalidInput('outputs', 'cannot be chosen when candidates are ranked');
    if (candidates.rowCount === 0) throw invalidInput('candidates', 'must hold at least one row');
    const k = Math.min(topK, candidates.rowCount);
    const work = table.rowCount * Math.max(3 * k, Math.ceil(candidates.rowCount / COMPARISONS_A_VALUE));
    checkLimit('max-output-values', work, 'values computed to rank the candidates');
    const responses = columnOfMedium(candidates, signature.inputs[1].name, medium, 'candidates');
    const list = new EntryList(this.matcher.byRole);
    const queries = list.add(this.sideColumn(table, 0), indices(table.rowCount), ROLES[0]);
    const choices = list.add(responses, indices(candidates.rowCount), ROLES[1]);
    const { scorer, reading } = await this.matcher.read(list.entries);
    const rankings = await rankCandidates(scorer, queries, choices, k);

    const scoreOf = (strength: number): number => labelOf(state.goal, calibrated(state.calibration, strength));
    const scored = rankings.map((ranking) =>
      ranking.map(({ place, strength }) => ({ place, score: scoreOf(strength) })),
    );
    const columns = rankingColumns(responses, scored);
    const warnings = oddTextWarnings(list.entries, reading, [...queries, ...choices]);
    return { kind: 'table', table: { rowCount: table.rowCount, columns }, warnings };
  }
}

export async function loadMatcher(saved: SavedPredictor<MatcherState>, runtime: Runtime): Promise<Predictor> {
  const { tower, head, source } = saved.state;
  const matcher = await openMatcher(saved.state, runtime);
  const predictor = new MatcherPredictor(saved, matcher);
  return {
    async predict(input, options) {
      const table = tableIn(input);
      if (options.candidates) return predictor.rank(table, options.candidates, options);
      if (options.topK) throw invalidInput('top_k', 'needs candidates to rank');
      return predictor.judge(table, options.outputs);
    },
    // The other towers are of no use without what feeds them.
    ...(source.kind === 'pixels' && { exportOnnx: () => tower }),
    weights: () => toNamedTensors({ ...readWeights(tower), ...(head && readWeights(head)) }),
    dispose: () => matcher.release(),
  };
}
