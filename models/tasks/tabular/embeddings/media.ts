// What `auto` does about text and photos: the columns that it embeds, and the members that it adds for them.
import type { Entry } from '../../../automl/members.js';
import { Budget } from '../../../core/budget.js';
import type { FitContext } from '../../../core/estimator.js';
import { findEstimator } from '../../../core/registry.js';
import { isImageColumn } from '../../../data/images/index.js';
import type { Column } from '../../../data/table.js';
import type { Json } from '../../../support/json.js';
import type { TabularEstimator } from '../define.js';
import { outputWidth } from '../goal.js';
import { fitPlainColumns } from '../linear/blocks.js';
import { meetsOptions } from '../options.js';
import type { TabularProblem } from '../problem.js';
import { isFreeText, isProse } from '../text/prose.js';
import { termsPerRow, tfidfLinear } from '../text/tfidf-linear.js';
import { catalogueChoices, findCandidates } from './candidates.js';
import { chooseEncoders } from './choose.js';
import { type EmbeddedColumn, embedProblem } from './embed-table.js';
import { embeddingKnn } from './embedding-knn.js';
import { embeddingLinear } from './embedding-linear.js';

export const ENCODER_SETTING = {
  encoder: {
    type: 'model',
    description: "An imported encoder for the columns of text, or of photos. Unset, the catalogue's are used.",
  },
} as const;

export interface MediaSettings {
  members?: Json;
  extra_members?: Json;
  folds?: number;
  encoder?: string;
  max_predict_ms?: number;
}

/** Plain data, so that a restarted job neither chooses nor embeds again. */
export interface Media {
  embedded: EmbeddedColumn[];
  /** Over the request's own. */
  settings: MediaSettings;
}

/**
 * The share of the time that embedding is planned to take, and that at which it is given up. Where other columns
 * have something to say, trees need their time too.
 */
const SHARES = { alone: { planned: 0.7, most: 0.88 }, mixed: { planned: 0.4, most: 0.6 } };
/** Workers start, and open the encoder. */
const START_UP_SECONDS = 2;
/** Of `max_predict_ms`. The members need the rest. */
const LATENCY_SHARE = 0.8;
/** With no time limit, the encoders may take an hour of one core. */
const UNTIMED_CORE_SECONDS = 3_600;
/** Before a job knows its cores, it counts on no more than these. */
const MOST_CORES = 16;
/** A margin model's seconds for each entry of its rows: to prepare it, and for each output. */
const ENTRY_SECONDS = { once: 5e-7, output: 2e-8 };
/** Of the time that is left, since the estimate is rough, and the blend comes after. */
const FOLDS_SHARE = 0.6;

export function readsEmbeddings(estimator: string): boolean {
  return (findEstimator('tabular', estimator) as Partial<TabularEstimator>).model?.readsEmbeddings === true;
}

/** The entries for the catalogue, by column. A list of members gets them only if one of those reads embeddings. */
function choicesFor(
  problem: TabularProblem,
  settings: MediaSettings,
  listed: Entry[],
  seconds: number,
): Map<Column, string> | undefined {
  const asked = listed.some(({ estimator }) => readsEmbeddings(estimator));
  if (!asked && (settings.members !== undefined || !meetsOptions(embeddingLinear.name, problem.goal))) return undefined;
  // Tensors are for a network, which then takes the whole table.
  if (!asked && problem.train.table.columns.some((column) => column.type === 'list' && isImageColumn(column)))
    return undefined;
  return catalogueChoices(problem, Math.min(UNTIMED_CORE_SECONDS * MOST_CORES, seconds * MOST_CORES));
}

/** For `Estimator.pretrained`. */
export function wantedEncoders(
  problem: TabularProblem,
  settings: MediaSettings,
  listed: Entry[],
  secondsLeft: number,
): string[] {
  return settings.encoder ? [] : [...new Set(choicesFor(problem, settings, listed, secondsLeft)?.values())];
}

/** As many folds as there is time for. With the fit on all rows, they cost about as much as that many whole fits. */
function foldsFor({ goal, train }: TabularProblem, rowEntries: number, coreSeconds: number): number {
  const rows = train.labels.length;
  const fit = rows * rowEntries * (ENTRY_SECONDS.once + ENTRY_SECONDS.output * outputWidth(goal));
  return rows < 10 ? 1 : ([5, 3, 2].find((folds) => folds * fit < FOLDS_SHARE * coreSeconds) ?? 1);
}

/** `listed` holds the members that the request names. */
export async function prepareMedia(
  problem: TabularProblem,
  settings: MediaSettings,
  listed: Entry[],
  context: FitContext,
): Promise<Media | undefined> {
  const { train, validation, spec } = problem;
  const { columns, rowCount } = train.table;
  const choices = choicesFor(problem, settings, listed, new Budget(context).secondsLeft);
  if (!choices) return undefined;
  const texts = columns.filter((column) => isFreeText(column, spec.categorical));
  const images = columns.filter(isImageColumn);
  if (texts.length + images.length === 0 && !settings.encoder) return undefined;
  const isAlone = !fitPlainColumns(
    train.table,
    [...texts, ...images].map(({ name }) => name),
    spec.categorical,
  );

  const candidates = await findCandidates(problem, choices, settings.encoder, context);
  const budget = new Budget(context);
  const shares = isAlone ? SHARES.alone : SHARES.mixed;
  const coreSeconds = (share: number): number =>
    budget.limited
      ? share *
        Math.max(budget.secondsLeft / 2, budget.secondsLeft - START_UP_SECONDS) *
        Math.max(1, context.subtasks.slots())
      : UNTIMED_CORE_SECONDS;
  const rowSeconds = (LATENCY_SHARE * (settings.max_predict_ms ?? Infinity)) / 1000;
  const size = { rowCount, growth: 1 + (validation?.labels.length ?? 0) / rowCount };
  const encoders = await chooseEncoders(
    candidates,
    size,
    () => ({ coreSeconds: coreSeconds(shares.planned), rowSeconds }),
    context,
  );
  const embedded = await embedProblem(problem, encoders, budget.share(shares.most).narrow(context));
  // Photos that no encoder has read are left to a network.
  const isUnread = ({ name }: Column): boolean => !embedded.some(({ encoder }) => encoder.column === name);
  if (settings.members === undefined && images.some(isUnread)) return undefined;

  const readsWords = isAlone ? texts.length > 0 : texts.some((column) => isProse(column, spec.categorical));
  const hasEmbeddings = embedded.length > 0;
  const added = [hasEmbeddings && embeddingLinear, readsWords && tfidfLinear, hasEmbeddings && embeddingKnn]
    .flatMap((estimator) => (estimator ? [estimator.name] : []))
    .filter((name) => settings.members === undefined && !listed.some(({ estimator }) => estimator === name));
  const members = [...added, ...listed] as Json[];
  if (!isAlone && settings.members === undefined)
    return members.length > 0 ? { embedded, settings: { extra_members: members } } : undefined;

  const width = embedded.reduce((sum, { encoder }) => sum + encoder.encoder.width, 0);
  const splits = spec.validationFraction === undefined && !train.times;
  const folds = settings.folds ?? (splits ? foldsFor(problem, width + termsPerRow(texts), coreSeconds(1)) : undefined);
  return { embedded, settings: { members, extra_members: undefined, folds } };
}
