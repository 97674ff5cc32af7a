// An imported encoder with its own head: a classifier, a regressor, or a cross-encoder that scores pairs.
import type { ModelLoader } from '../../core/estimator.js';
import type { Prediction, PredictOptions } from '../../core/predictor.js';
import { findColumn, findNamed, numberColumn, textColumn } from '../../data/columns.js';
import { tableIn } from '../../data/dataset.js';
import type { Column, Table } from '../../data/table.js';
import { indices } from '../../math/indices.js';
import { softmaxInPlace } from '../../math/softmax.js';
import { invalidInput, unknownName } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { CLASSIFIER, CROSS_ENCODER, type StoredEncoder } from './encoder.js';
import { checkMedium, type Entry, oddTextWarnings, type Reader } from './entries.js';
import { columnOfMedium, EMBEDDING, embeddingColumn } from './loader.js';
import { applyStep, type PooledStep } from './pooling.js';
import { rankingColumns, topPlaces } from './rankings.js';
import { openEncoder } from './readers.js';

export const TEXT_PAIR = 'text_pair';
export const PAIR_COLUMNS = ['query', 'response'];
const PREDICTION = 'prediction';
const USUAL_TOP_K = 10;

export interface Head {
  /** From the embedding to the logits. */
  steps: PooledStep[];
  /** One for each logit; none if the head gives a single score. */
  labels: string[];
  link: 'softmax' | 'sigmoid' | 'identity';
}

export type HeadedEncoder = StoredEncoder & { head: Head };

/** The probability of each label, or the score. */
export function applyHead({ steps, link }: Head, embedding: Float32Array): Float64Array {
  const logits = Float64Array.from(steps.reduce(applyStep, embedding));
  if (link === 'softmax') softmaxInPlace(logits, 0, logits.length);
  return link === 'sigmoid' ? logits.map((logit) => 1 / (1 + Math.exp(-logit))) : logits;
}

export function answerColumns(head: Head, embeddings: Float32Array[]): Column[] {
  const answers = embeddings.map((embedding) => applyHead(head, embedding));
  const valuesOf = (k: number): number[] => answers.map((answer) => answer[k]);
  if (head.labels.length === 0) return [numberColumn(PREDICTION, valuesOf(0))];
  const chosen = answers.map((answer) => head.labels[topPlaces(answer, 1)[0]]);
  return [textColumn(PREDICTION, chosen), ...head.labels.map((label, k) => numberColumn(`p_${label}`, valuesOf(k)))];
}

/** By their names, or else the table's only two texts. */
function pairColumns(table: Table): Column[] {
  const texts = table.columns.filter(({ type }) => type === 'text');
  const isNamed = PAIR_COLUMNS.some((name) => findNamed(table.columns, name));
  if (!isNamed && texts.length === 2) return texts;
  return PAIR_COLUMNS.map((name) => checkMedium(findColumn(table, name, 'data'), 'text'));
}

function inputColumns(table: Table, { medium }: HeadedEncoder): Column[] {
  const second = medium === 'text' ? findNamed(table.columns, TEXT_PAIR) : undefined;
  const others = { ...table, columns: table.columns.filter((column) => column !== second) };
  return [columnOfMedium(others, medium, medium, 'data'), ...(second ? [checkMedium(second, 'text')] : [])];
}

async function embed(reader: Reader, entries: Entry[]): Promise<{ embeddings: Float32Array[]; warnings: string[] }> {
  const reading = await reader.read(entries);
  const ids = [...entries.keys()];
  return { embeddings: await reading.values(ids), warnings: oddTextWarnings(entries, reading, ids) };
}

async function answer(
  reader: Reader,
  state: HeadedEncoder,
  [column, second]: Column[],
  rowCount: number,
  asked: string[] = [],
): Promise<Prediction> {
  const usual = answerColumns(state.head, []).map(({ name }) => name);
  const unknown = asked.find((name) => name !== EMBEDDING && !usual.includes(name));
  if (unknown !== undefined) throw unknownName('outputs', 'output', unknown, [...usual, EMBEDDING]);
  checkLimit('max-output-values', rowCount * Math.max(usual.length, state.width), 'predicted values');
  const entries = Array.from(indices(rowCount), (row) => ({ column, row, pair: second && { column: second, row } }));
  const { embeddings, warnings } = await embed(reader, entries);
  const all = answerColumns(state.head, embeddings);
  if (asked.includes(EMBEDDING)) all.push(embeddingColumn(EMBEDDING, embeddings, state.width));
  const columns =
    asked.length > 0 ? [...new Set(asked)].flatMap((name) => all.filter((own) => own.name === name)) : all;
  return { kind: 'table', table: { rowCount, columns }, warnings };
}

/** Every candidate is read with every query. */
async function rank(reader: Reader, state: HeadedEncoder, table: Table, options: PredictOptions): Promise<Prediction> {
  const { candidates, outputs, topK = USUAL_TOP_K } = options;
  if (!candidates?.rowCount) throw invalidInput('candidates', 'must hold at least one row');
  if (outputs?.length) throw invalidInput('outputs', 'cannot be chosen when candidates are ranked');
  checkLimit(
    'max-output-values',
    table.rowCount * candidates.rowCount * state.width,
    'values computed to rank the candidates',
  );
  const column = columnOfMedium(table, PAIR_COLUMNS[0], 'text', 'data');
  const responses = columnOfMedium(candidates, PAIR_COLUMNS[1], 'text', 'candidates');
  const places = Array.from(indices(candidates.rowCount));
  const entries = Array.from(indices(table.rowCount)).flatMap((row) =>
    places.map((place) => ({ column, row, pair: { column: responses, row: place } })),
  );
  const { embeddings, warnings } = await embed(reader, entries);
  const rankings = Array.from(indices(table.rowCount), (row) => {
    const scores = Float64Array.from(
      places,
      (place) => applyHead(state.head, embeddings[row * places.length + place])[0],
    );
    return topPlaces(scores, topK).map((place) => ({ place, score: scores[place] }));
  });
  return { kind: 'table', table: { rowCount: table.rowCount, columns: rankingColumns(responses, rankings) }, warnings };
}

function headLoader({ task, estimator, format }: typeof CLASSIFIER): ModelLoader<HeadedEncoder> {
  const scoresPairs = estimator === CROSS_ENCODER.estimator;
  return {
    name: estimator,
    task,
    format,
    async load({ state }, runtime) {
      const reader = await openEncoder(state, runtime);
      return {
        async predict(input, options) {
          const table = tableIn(input);
          if (options.candidates || options.topK) {
            if (scoresPairs) return rank(reader, state, table, options);
            throw invalidInput('candidates', 'a classifier ranks none; a cross-encoder or a matcher does');
          }
          const columns = scoresPairs ? pairColumns(table) : inputColumns(table, state);
          return answer(reader, state, columns, table.rowCount, options.outputs);
        },
        dispose: async () => reader.release?.(),
      };
    },
  };
}

export const headLoaders = [CLASSIFIER, CROSS_ENCODER].map(headLoader);
