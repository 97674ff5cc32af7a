import type { DeleteDatasetRequest__Output } from '../../../proto/generated/fitserve/v1/DeleteDatasetRequest.js';
import type { DownloadDatasetRequest__Output } from '../../../proto/generated/fitserve/v1/DownloadDatasetRequest.js';
import type { GetDatasetRequest__Output } from '../../../proto/generated/fitserve/v1/GetDatasetRequest.js';
import type { ListDatasetsRequest__Output } from '../../../proto/generated/fitserve/v1/ListDatasetsRequest.js';
import type { UploadDatasetRequest__Output } from '../../../proto/generated/fitserve/v1/UploadDatasetRequest.js';
import type { DatasetService } from '../../jobs/datasets/dataset-service.js';
import { datasetToWire, uploadFromWire } from '../messages/dataset.js';
import { tableToCodedWire } from '../messages/table.js';
import { clientStream, type Service, serverStream, unary } from '../service.js';

export function datasetService(datasets: DatasetService): Service {
  return {
    name: 'fitserve.v1.DatasetService',
    methods: {
      UploadDataset: clientStream('train', async (requests: AsyncIterable<UploadDatasetRequest__Output>, call) => {
        const dataset = await datasets.upload(await uploadFromWire(requests), call.signal);
        return { ...datasetToWire(dataset), warnings: dataset.warnings };
      }),
      GetDataset: unary('train', async ({ dataset }: GetDatasetRequest__Output) =>
        datasetToWire(await datasets.get(dataset)),
      ),
      DownloadDataset: serverStream('train', async function* ({ dataset }: DownloadDatasetRequest__Output) {
        for await (const table of datasets.downloads.pieces(dataset)) yield { table: tableToCodedWire(table) };
      }),
      ListDatasets: unary('train', async (request: ListDatasetsRequest__Output) => {
        const { items, nextPageToken } = await datasets.list(request);
        return { datasets: items.map(datasetToWire), nextPageToken };
      }),
      DeleteDataset: unary('admin', async ({ dataset }: DeleteDatasetRequest__Output) => {
        await datasets.delete(dataset);
        return {};
      }),
    },
  };
}
