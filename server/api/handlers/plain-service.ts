import type { CatalogEntry } from '../../serving/catalog.js';
import type { Serving } from '../../serving/serving.js';
import { type Service, unary } from '../service.js';
import { predictRecords, type RecordsRequest } from './records.js';

function describe(id: string, { createTime }: CatalogEntry): object {
  return { id, object: 'model', created: Math.floor(createTime / 1000), owned_by: 'fitserve' };
}

/** The methods that exist only over HTTP, under /v1. */
export function plainService({ router, catalog }: Serving): Service {
  const embeddings = (): Promise<typeof import('./embeddings.js')> => import('./embeddings.js');
  return {
    name: 'fitserve.http',
    methods: {
      Predict: unary('predict', (request: RecordsRequest, call) => predictRecords(router, request, call)),
      Embed: unary('predict', async (body, call) => (await embeddings()).createEmbeddings(router, body, call)),
      Rerank: unary('predict', async (body, call) => (await embeddings()).rerank(router, body, call)),
      ListModels: unary('predict', async () => ({
        object: 'list',
        data: (await catalog.listAll()).map((entry) => describe(entry.name, entry)),
      })),
      GetModel: unary('predict', async (reference: string) => describe(reference, await router.entryOf(reference))),
    },
  };
}
