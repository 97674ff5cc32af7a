import { shouldStop, warn } from '../../../core/context.js';
import type { FitContext } from '../../../core/estimator.js';
import type { Fitted, LeaderboardEntry } from '../../../core/predictor.js';
import { findColumn, findNamed } from '../../../data/columns.js';
import { type Dataset, tableIn } from '../../../data/dataset.js';
import { featureEncoder } from '../../../data/features/pipeline.js';
import { takeRows } from '../../../data/rows.js';
import { gather } from '../../../math/indices.js';
import { fitToHeldOut } from '../answers.js';
import { splitDetails } from '../arrival.js';
import { decisionDetails, type PreparedRows } from '../define.js';
import { backgroundOf } from '../effects.js';
import { totalSeconds } from '../embeddings/column-encoder.js';
import { readLabels } from '../goal.js';
import { permutationImportance } from '../importance.js';
import { withScorer } from '../learner.js';
import { findTabularMetric } from '../metrics.js';
import { tabularSignature } from '../predictions.js';
import { readWeights, type TabularProblem, usableRows } from '../problem.js';
import { outcomeOf, reportedMetrics, scoreOutcome } from '../scoring.js';
import { type Blend, blendedOutputs, blendRefitted } from './blend.js';
import { calibrate, calibrationFor } from './calibration.js';
import type { Campaign } from './campaign.js';
import { Ensemble, type EnsembleState, type SavedMember } from './ensemble.js';
import { latencyOf, type Member, withInputs } from './member.js';
import { reportedOutcome } from './worst-fold.js';

/** Turns the members trained so far into a model. */
export class Reporter {
  constructor(
    private readonly problem: TabularProblem,
    private readonly rows: Pick<PreparedRows, 'pipeline' | 'notes' | 'train' | 'encoders'>,
    private readonly campaign: Campaign,
    private readonly mostRowSeconds: number,
    private readonly context: FitContext,
  ) {}

  /** When no whole member is quick enough, the best one that has a quick enough fold keeps the folds that fit. */
  private trimmed(): Member {
    const plain = this.campaign.members.filter((member) => !member.stacking);
    const foldSeconds = (member: Member): number => member.rowSeconds / member.models.length;
    const excess = (member: Member): number => Math.max(foldSeconds(member), this.mostRowSeconds);
    const [member] = plain.toSorted((a, b) => excess(a) - excess(b) || a.error - b.error);
    const count = Math.max(1, Math.floor(this.mostRowSeconds / foldSeconds(member)));
    return { ...member, models: member.models.slice(0, count), rowSeconds: count * foldSeconds(member) };
  }

  private choose(): { members: Member[]; blend: Blend } {
    const { members, judge } = this.campaign;
    const blend = blendRefitted(members, judge, this.mostRowSeconds);
    if (blend.size > 0) return { members, blend };
    const only = this.trimmed();
    return {
      members: members.map((member) => (member.name === only.name ? only : member)),
      blend: new Map([[only.name, 1]]),
    };
  }

  private assemble(members: Member[], blend: Blend): Fitted<EnsembleState> {
    const { goal, truth } = this.campaign.judge;
    const { pipeline, train } = this.rows;
    const blended = blendedOutputs(members, blend);
    const calibration = calibrationFor(this.campaign.judge, blended);
    const outputs = calibrate(calibration, blended);
    const { decision, conformal } = fitToHeldOut(this.problem, truth, outputs);
    const saved = members.map(({ name, estimator, models, calibration: own, stacking }): SavedMember => {
      return { name, estimator, models, calibration: own, stacking, weight: blend.get(name) ?? 0 };
    });
    const reported = reportedOutcome(this.campaign, outputs, decision);
    const metrics = scoreOutcome(reported.outcome, reportedMetrics(goal, this.problem.spec));
    const notes = [...this.rows.notes, ...reported.notes, ...this.timeNotes()];
    const state = { goal, pipeline, members: saved, calibration, decision, conformal, background: backgroundOf(train) };
    const { encoders } = this.rows;
    const signature = tabularSignature(this.problem, pipeline.inputs);
    return { signature, state: { ...state, ...(encoders && { encoders }) }, summary: { metrics, notes } };
  }

  /** The ensemble so far, with only the members that it uses. */
  interim(): Fitted<EnsembleState> {
    const { members, blend } = this.choose();
    const chosen = members.filter(({ name }) => blend.has(name));
    return this.assemble(withInputs(chosen, members), blend);
  }

  private get leaderboardMetrics(): string[] {
    return [this.problem.metric, ...(this.problem.spec.extraMetrics ?? [])];
  }

  /** The scores on the test data, by member, for as many as there is time for. */
  private async testScores(state: EnsembleState, testData: Dataset): Promise<Map<string, Record<string, number>>> {
    const { goal, pipeline, members, decision } = state;
    const table = tableIn(testData, 'test_data');
    const { labels } = readLabels(goal, findColumn(table, goal.target.name, 'test_data'));
    const weightColumn = findNamed(table.columns, this.problem.spec.weightColumn ?? '');
    const weights = weightColumn && readWeights(weightColumn);
    const rows = usableRows({ labels, weights }).filter(
      (row) => goal.classes.length === 0 || labels[row] < goal.classes.length,
    );
    const truth = { labels: gather(labels, rows), weights: weights && gather(weights, rows) };
    const features = featureEncoder(pipeline, true)(takeRows(table, rows));
    const ensemble = new Ensemble(state, this.context.runtime);
    const known = new Map<string, Float64Array>();
    const scores = new Map<string, Record<string, number>>();
    await withScorer(ensemble, async () => {
      for (const name of members.toSorted((a, b) => b.weight - a.weight).map((member) => member.name)) {
        if (shouldStop(this.context) && !known.has(name)) continue;
        const outputs = await ensemble.predictMember(name, features, known);
        const own = Object.entries(scoreOutcome(outcomeOf(goal, truth, outputs, decision), this.leaderboardMetrics));
        scores.set(name, Object.fromEntries(own.map(([metric, score]) => [`test_${metric}`, score])));
      }
    });
    if (scores.size < members.length) warn(this.context, 'there was no time to score every member on the test data');
    return scores;
  }

  /** Shuffles columns for the first fold's models, on the rows that they have not seen. */
  private importance(state: EnsembleState, used: Member[], notes: string[]): ReturnType<typeof permutationImportance> {
    const members = state.members.flatMap((saved) =>
      used.filter(({ name }) => name === saved.name).map(({ firstFold }) => ({ ...saved, models: [firstFold] })),
    );
    const { problem, campaign, context } = this;
    const secondsPerRow =
      used.reduce((sum, member) => sum + member.predictSeconds, 0) / campaign.judge.truth.labels.length;
    const subject = {
      problem,
      pipeline: state.pipeline,
      decision: state.decision,
      heldOut: campaign.firstFoldRows(),
      secondsPerRow,
    };
    return withScorer(new Ensemble({ ...state, members }, context.runtime), (scorer) =>
      permutationImportance({ ...subject, scorer, notes }, context),
    );
  }

  private timeNotes(): string[] {
    const { members, outOfTime } = this.campaign.progress;
    const cutShort = members.filter((member) => member.cutShort).map(({ name }) => name);
    if (!outOfTime && cutShort.length === 0) return [];
    const losses = [
      ...(cutShort.length > 0 ? [`cut ${cutShort.join(', ')} short`] : []),
      ...(outOfTime ? [`left out ${outOfTime.join(', ') || 'the later stages'}`] : []),
    ];
    return [`the time limit ${losses.join(' and ')}; more time may give a better model`];
  }

  async final(): Promise<Fitted<EnsembleState>> {
    const { members, blend } = this.choose();
    const fitted = this.assemble(members, blend);
    const { state } = fitted;
    const { goal, metric, truth } = this.campaign.judge;
    const used = withInputs(
      members.filter(({ name }) => blend.has(name)),
      members,
    );
    const tested = this.context.testData && (await this.testScores(state, this.context.testData));
    const embeddingSeconds = truth.labels.length * totalSeconds(state.encoders, 'batchSeconds');
    const entry = ({ name, outputs, fitSeconds, predictSeconds, encoderSeconds }: Member): LeaderboardEntry => {
      const scores = Object.entries(
        scoreOutcome(outcomeOf(goal, truth, outputs, state.decision), this.leaderboardMetrics),
      );
      return {
        name,
        score: scores.find(([key]) => key === metric)?.[1] ?? Number.NaN,
        fitSeconds,
        predictSeconds: predictSeconds + (encoderSeconds === undefined ? 0 : embeddingSeconds),
        weight: blend.get(name) ?? 0,
        metrics: { ...Object.fromEntries(scores.filter(([key]) => key !== metric)), ...tested?.get(name) },
      };
    };
    const sign = findTabularMetric(metric).direction === 'minimize' ? 1 : -1;
    const leaderboard = members.map(entry).sort((a, b) => sign * (a.score - b.score));
    const rowSeconds = latencyOf(used, members);
    if (rowSeconds > this.mostRowSeconds)
      warn(this.context, `no model met max_predict_ms; the quickest takes ${(1000 * rowSeconds).toPrecision(2)} ms`);
    const details = {
      ...decisionDetails(goal, state.decision),
      ...splitDetails(this.problem),
      folds: this.campaign.foldCount,
      validation_rows: truth.labels.length,
      predict_ms: 1000 * rowSeconds,
      ...(state.encoders && { encoder_ms: 1000 * totalSeconds(state.encoders, 'rowSeconds') }),
      members: members.map(({ name, estimator, hyperparameters }) => ({ name, estimator, hyperparameters })),
    };
    const notes = fitted.summary?.notes ?? [];
    const stale = used.filter(({ lacksNewest }) => lacksNewest).map(({ name }) => name);
    if (stale.length > 0) notes.push(`not refitted on the newest rows: ${stale.join(', ')}`);
    const featureImportance = await this.importance(state, used, notes);
    return { ...fitted, summary: { ...fitted.summary, notes, leaderboard, featureImportance, details } };
  }
}
