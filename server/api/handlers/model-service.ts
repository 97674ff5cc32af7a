import { createHash } from 'node:crypto';
import { invalidInput } from '../../../models/index.js';
import type { DeleteAliasRequest__Output } from '../../../proto/generated/fitserve/v1/DeleteAliasRequest.js';
import type { ExportModelRequest__Output } from '../../../proto/generated/fitserve/v1/ExportModelRequest.js';
import type { GetWeightsRequest__Output } from '../../../proto/generated/fitserve/v1/GetWeightsRequest.js';
import type { ImportModelRequest__Output } from '../../../proto/generated/fitserve/v1/ImportModelRequest.js';
import type { ListModelsRequest__Output } from '../../../proto/generated/fitserve/v1/ListModelsRequest.js';
import type { Model } from '../../../proto/generated/fitserve/v1/Model.js';
import type { SetAliasRequest__Output } from '../../../proto/generated/fitserve/v1/SetAliasRequest.js';
import type { CatalogEntry } from '../../serving/catalog.js';
import type { Serving } from '../../serving/serving.js';
import type { AliasTarget } from '../../store/model-records.js';
import { modelToWire } from '../messages/model.js';
import { tensorToWire } from '../messages/tensor.js';
import { clientStream, type Service, serverStream, unary } from '../service.js';

function aliasTargets({ version, targets }: SetAliasRequest__Output): AliasTarget[] {
  if ((version !== 0) === targets.length > 0) throw invalidInput('request', 'set exactly one of version and targets');
  return version ? [{ version, weight: 1 }] : targets;
}

async function* startingWith<Item>(first: Item, rest: AsyncIterator<Item>): AsyncGenerator<Item> {
  yield first;
  yield* { [Symbol.asyncIterator]: () => rest };
}

export function modelService({ catalog, router, served, manager }: Serving): Service {
  function describe(entry: CatalogEntry): Model {
    const { device, workers } = served.placeOf(entry);
    return { ...modelToWire(entry), loaded: workers > 0, device };
  }

  return {
    name: 'fitserve.v1.ModelService',
    methods: {
      GetModel: unary('predict', async ({ model }: { model: string }) => describe(await router.entryOf(model))),
      ListModels: unary('predict', async (request: ListModelsRequest__Output) => {
        const { items, nextPageToken } = await catalog.list(request);
        return { models: items.map(describe), nextPageToken };
      }),
      DeleteModel: unary('admin', async ({ model }: { model: string }) => ({ versions: await manager.delete(model) })),
      SetAlias: unary('admin', (request: SetAliasRequest__Output) =>
        manager.setAlias(request.name, request.alias, aliasTargets(request)),
      ),
      DeleteAlias: unary('admin', async ({ name, alias }: DeleteAliasRequest__Output) => {
        await manager.deleteAlias(name, alias);
        return {};
      }),
      ExportModel: serverStream('train', async function* ({ model, format }: ExportModelRequest__Output) {
        const hash = createHash('sha256');
        for (const chunk of await manager.export(model, format || 'archive')) {
          hash.update(chunk);
          yield { chunk };
        }
        yield { sha256: hash.digest('hex') };
      }),
      ImportModel: clientStream('admin', async (pieces: AsyncIterable<ImportModelRequest__Output>) => {
        const rest = pieces[Symbol.asyncIterator]();
        const { done, value: first } = await rest.next();
        if (done) throw invalidInput('request', 'the stream is empty');
        return describe(await manager.import(first, startingWith(first, rest)));
      }),
      GetWeights: unary('train', async ({ model, names }: GetWeightsRequest__Output) => ({
        weights: (await manager.weights(model, names)).map((weight) => tensorToWire(weight)),
      })),
    },
  };
}
