// Embeddings as OpenAI's clients ask for them, and reranking as Cohere's and Jina's do.
import {
  bytesOf,
  type Column,
  type ColumnSchema,
  findNamed,
  invalidInput,
  type PredictOptions,
  quote,
  type Table,
  tableOf,
  textColumn,
  valueAt,
} from '../../../models/index.js';
import type { Router } from '../../serving/router.js';
import type { ServedModel } from '../../serving/served-model.js';
import { EMBEDDINGS_REQUEST, parseRequest, RERANK_REQUEST } from '../messages/text-requests.js';
import type { Call } from '../service.js';
import { filesColumn, type TableReply, tableOfPrediction } from './records.js';

/** A matcher's two towers, in the order of its inputs. */
const SIDE_OUTPUTS = ['query_embedding', 'response_embedding'];

interface JsonReply extends Omit<TableReply, 'table'> {
  json: object;
  /** The numbers in it. */
  values: number;
}

/** Runs one model for one call, and keeps its warnings. */
class Runs {
  readonly warnings: string[] = [];

  constructor(
    readonly model: ServedModel,
    private readonly call: Call,
  ) {}

  gives(output: string): boolean {
    return this.model.signature.outputs.some(({ name }) => name === output);
  }

  async run(columns: Column[], options: PredictOptions = {}): Promise<Table> {
    const prediction = await this.model.predict({ kind: 'table', table: tableOf(columns) }, options, this.call);
    this.warnings.push(...(prediction.warnings ?? []));
    return tableOfPrediction(prediction);
  }

  reply(json: object, values: number): JsonReply {
    const { entry } = this.model;
    return {
      model: entry,
      warnings: this.warnings,
      values,
      json: { model: `${entry.name}@${entry.version}`, ...json },
    };
  }

  refusal(lack: string, remedy: string): Error {
    const { name, description } = this.model.entry;
    return invalidInput('model', `${quote(name)} is a ${quote(description.estimator)} model, and ${lack}; ${remedy}`);
  }
}

function inputColumn({ name, type }: ColumnSchema, texts: string[]): Column {
  return type === 'text' ? textColumn(name, texts) : filesColumn(name, texts);
}

/** Each row's value in a column of numbers, or of lists of them. */
function valuesOf<Value>({ rowCount, columns }: Table, name: string): Value[] {
  const column = findNamed(columns, name) as Column;
  return Array.from({ length: rowCount }, (_, row) => valueAt(column, row) as Value);
}

async function embed(runs: Runs, texts: string[], side: number): Promise<number[][]> {
  const { inputs } = runs.model.signature;
  const output = ['embedding', SIDE_OUTPUTS[side]].find((name) => runs.gives(name));
  if (!output || inputs.length === 0) throw runs.refusal('gives no embeddings', 'name an encoder or a matcher');
  const column = inputColumn(inputs[side] ?? inputs[0], texts);
  return valuesOf(await runs.run([column], { outputs: [output] }), output);
}

export async function createEmbeddings(router: Router, body: unknown, call: Call): Promise<JsonReply> {
  const request = parseRequest(EMBEDDINGS_REQUEST, body);
  const runs = new Runs(await router.resolve(request.model), call);
  const vectors = await embed(runs, [request.input].flat(), request.input_type === 'query' ? 0 : 1);
  const width = vectors[0].length;
  // Only a model that was trained for it can be cut short, and nothing in its files says so.
  if ((request.dimensions ?? width) !== width)
    throw invalidInput('dimensions', `this model gives ${width}, and no other`);
  const data = vectors.map((vector, index) => ({
    object: 'embedding',
    index,
    embedding: request.encoding_format === 'base64' ? bytesOf(Float32Array.from(vector)).toString('base64') : vector,
  }));
  return runs.reply({ object: 'list', data, usage: { prompt_tokens: 0, total_tokens: 0 } }, vectors.length * width);
}

function cosine(a: number[], b: number[]): number {
  const dot = (x: number[], y: number[]): number => x.reduce((sum, value, i) => sum + value * y[i], 0);
  return dot(a, b) / (Math.sqrt(dot(a, a) * dot(b, b)) || 1);
}

/** Pairs of an index and a score. */
async function scoreDocuments(runs: Runs, query: string, documents: string[]): Promise<[number, number][]> {
  const { inputs } = runs.model.signature;
  if (runs.model.entry.description.task === 'matching' && inputs.length === 2) {
    const candidates = tableOf([inputColumn(inputs[1], documents)]);
    const ranked = await runs.run([inputColumn(inputs[0], [query])], { candidates, topK: documents.length });
    const [[indices], [scores]] = ['top_indices', 'top_scores'].map((name) => valuesOf<number[]>(ranked, name));
    return indices.map((index, place) => [index, scores[place]]);
  }
  if (!runs.gives('embedding'))
    throw runs.refusal('cannot rank texts', 'name a matcher, a cross-encoder or an encoder');
  const [wanted, ...vectors] = await embed(runs, [query, ...documents], 0);
  return vectors.map((vector, index) => [index, cosine(wanted, vector)]);
}

export async function rerank(router: Router, body: unknown, call: Call): Promise<JsonReply> {
  const request = parseRequest(RERANK_REQUEST, body);
  const runs = new Runs(await router.resolve(request.model), call);
  const documents = request.documents.map((document) => (typeof document === 'string' ? document : document.text));
  const scored = (await scoreDocuments(runs, request.query, documents)).sort((a, b) => b[1] - a[1]);
  const results = scored.slice(0, request.top_n ?? undefined).map(([index, score]) => ({
    index,
    relevance_score: score,
    document: request.return_documents ? { text: documents[index] } : undefined,
  }));
  return runs.reply({ results }, results.length);
}
