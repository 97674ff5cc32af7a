// The paths that the contract does not describe: /v1 and /v2.
import { z } from 'zod';
import { EMBEDDINGS_REQUEST, RERANK_REQUEST } from '../../../api/messages/text-requests.js';
import { type Contents, listOf, type Operation, objectOf, operationOf, type Schema } from './schemas.js';

const [TEXT, NUMBER, INTEGER, OBJECT] = ['string', 'number', 'integer', 'object'].map((type) => ({ type }));
const FILE = { type: 'string', format: 'binary' };

const json = (schema: Schema): Contents => ({ 'application/json': schema });
const requestOf = (schema: z.ZodType): Contents =>
  json({ ...z.toJSONSchema(schema, { io: 'input' }), $schema: undefined });
const queryOf = (names: string[]): object[] => names.map((name) => ({ name, in: 'query', schema: TEXT }));

const MODEL = objectOf({ id: TEXT, object: TEXT, created: INTEGER, owned_by: TEXT });
const RECORDS = { ...json(listOf(OBJECT)), 'text/csv': TEXT };
const EMBEDDING = objectOf({ object: TEXT, index: INTEGER, embedding: { oneOf: [listOf(NUMBER), TEXT] } });
const RANKED = objectOf({ index: INTEGER, relevance_score: NUMBER, document: objectOf({ text: TEXT }) });
const TENSOR_FIELDS = { name: TEXT, datatype: TEXT, shape: listOf(INTEGER) };
const TENSOR = objectOf({ ...TENSOR_FIELDS, parameters: OBJECT, data: listOf({}) }, Object.keys(TENSOR_FIELDS));
const ASKED_OUTPUT = objectOf({ name: TEXT, parameters: OBJECT }, ['name']);
const INFER = { id: TEXT, parameters: OBJECT };

type Entry = [verb: 'get' | 'post', path: string, id: string, summary: string, rest?: Partial<Operation>];

/** `scalarsOf` names the fields of a message that a query can set. */
function plainEntries(scalarsOf: (message: string) => string[]): Entry[] {
  const predict = queryOf([
    ...scalarsOf('PredictRequest').filter((name) => name !== 'model'),
    ...scalarsOf('ReadOptions'),
  ]);
  const upload = {
    parameters: queryOf(['name', ...scalarsOf('ReadOptions')]),
    takes: { 'application/octet-stream': FILE },
    gives: json({ $ref: '#/components/schemas/fitserve.v1.Dataset' }),
  };
  const records = { parameters: predict, takes: { ...RECORDS, 'image/*': FILE }, gives: RECORDS };
  const embed = {
    takes: requestOf(EMBEDDINGS_REQUEST),
    gives: json(objectOf({ model: TEXT, data: listOf(EMBEDDING) })),
  };
  const rerank = { takes: requestOf(RERANK_REQUEST), gives: json(objectOf({ model: TEXT, results: listOf(RANKED) })) };
  return [
    ['post', '/v1/models/{model}/predict', 'predictRecords', 'Predicts from JSON records or CSV.', records],
    ['post', '/v1/datasets', 'uploadFile', 'Stores the body as a data set.', upload],
    ['post', '/v1/embeddings', 'createEmbeddings', "Embeds texts, as OpenAI's clients ask.", embed],
    ['post', '/v1/rerank', 'rerank', 'Orders documents by their relevance to a query.', rerank],
    ['get', '/v1/models', 'listModels', 'Lists the models.', { gives: json(objectOf({ data: listOf(MODEL) })) }],
    ['get', '/v1/models/{model}', 'retrieveModel', 'Finds one model.', { gives: json(MODEL) }],
  ];
}

function inferenceEntries(): Entry[] {
  const tensors = {
    description: 'With the header Inference-Header-Content-Length, binary tensors follow that many bytes of JSON.',
    takes: json(objectOf({ ...INFER, inputs: listOf(TENSOR), outputs: listOf(ASKED_OUTPUT) }, ['inputs'])),
    gives: json(objectOf({ ...INFER, model_name: TEXT, model_version: TEXT, outputs: listOf(TENSOR) })),
  };
  const ofModel = (path: string, id: string): Entry[] => [
    ['post', `${path}/infer`, `${id}Infer`, 'Runs the model on tensors.', tensors],
    ['get', path, `${id}Metadata`, 'Its inputs and outputs.'],
    ['get', `${path}/ready`, `${id}Ready`, 'Loads it if need be.'],
    ['get', `${path}/config`, `${id}Config`, "Its configuration, in Triton's terms."],
    ['get', `${path}/stats`, `${id}Statistics`, 'Its counts and times.'],
  ];
  return [
    ['get', '/v2', 'serverMetadata', 'The name, version and extensions.'],
    ['get', '/v2/health/live', 'serverLive', 'Whether the process runs.'],
    ['get', '/v2/health/ready', 'serverReady', 'Whether it takes calls.'],
    ['get', '/v2/models/stats', 'allStatistics', 'The counts and times of every model.'],
    ...ofModel('/v2/models/{model}', 'model'),
    ...ofModel('/v2/models/{model}/versions/{version}', 'version'),
    ['post', '/v2/repository/index', 'repositoryIndex', 'Lists every version.', { gives: json(listOf(OBJECT)) }],
    ['post', '/v2/repository/models/{model}/load', 'loadModel', 'Loads a model.'],
    ['post', '/v2/repository/models/{model}/unload', 'unloadModel', 'Frees its memory.'],
  ];
}

function pathsOf(entries: Entry[], tag: string, error: Schema): [string, object][] {
  return entries.map(([verb, path, id, summary, rest]) => {
    const parameters = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
      name,
      in: 'path',
      required: true,
      schema: TEXT,
    }));
    return [path, { parameters, [verb]: operationOf({ id, tag, summary, gives: json(OBJECT), error, ...rest }) }];
  });
}

export function otherPaths(scalarsOf: (message: string) => string[]): [string, object][] {
  const error = objectOf({ error: objectOf({ message: TEXT, type: TEXT, code: TEXT }) });
  return [
    ...pathsOf(plainEntries(scalarsOf), 'Plain', error),
    ...pathsOf(inferenceEntries(), 'Open Inference Protocol', objectOf({ error: TEXT })),
  ];
}
