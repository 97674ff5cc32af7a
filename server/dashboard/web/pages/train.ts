import type { Dataset, Estimator, JobEvent, TrainRequest } from '../../../../clients/typescript/index.js';
import { call, stream, upload } from '../api.js';
import { address, element, errorNote, fill, form, labelled, note, type Page, section, warningNote } from '../dom.js';
import { columnChoice, sizeOf, titleOf } from './data.js';

const DEFAULT_SECONDS = '60';

const nameFor = (fileName: string): string => fileName.replace(/\..*/, '').match(/\w+/g)?.join('-').slice(0, 64) ?? '';

function trainingForm(
  dataset: Dataset,
  suggestedName: string,
  estimators: Estimator[],
  signal: AbortSignal,
): HTMLElement {
  const name = element('input', { value: nameFor(suggestedName), required: true });
  const target = columnChoice(dataset, 'infer it, for a forecast');
  const horizon = element('input', { type: 'number', min: '1', placeholder: 'empty for a table' });
  const limit = element('input', { type: 'number', min: '1', value: DEFAULT_SECONDS });
  const estimator = element('select');
  const listEstimators = (): void => {
    target.required = !horizon.value;
    const names = estimators
      .filter(({ task }) => task === (horizon.value ? 'forecasting' : 'tabular'))
      .map((own) => own.name);
    fill(estimator, ...names.map((own) => element('option', { selected: own === 'auto' }, own)));
  };
  horizon.oninput = listEstimators;
  listEstimators();
  const fields = {
    Name: name,
    Target: target,
    'Forecast horizon': horizon,
    Model: estimator,
    'Time limit, seconds': limit,
  };
  return form(
    'Train',
    Object.entries(fields).map(([text, control]) => labelled(text, control)),
    async () => {
      const request: TrainRequest = {
        name: name.value,
        data: { dataset: dataset.id },
        problem: {
          targets: target.value ? [target.value] : [],
          horizon: horizon.value ? Number(horizon.value) : undefined,
        },
        estimator: estimator.value,
        timeLimitSeconds: limit.value ? Number(limit.value) : undefined,
      };
      for await (const [event] of stream<JobEvent>('TrainingService/Train', request, signal)) {
        if (!event) continue;
        location.hash = address('jobs', event.jobId);
        break;
      }
      return undefined;
    },
  );
}

export const trainPage: Page = async (root, signal, id) => {
  const { estimators } = await call<{ estimators: Estimator[] }>('TrainingService/ListEstimators');
  const chosen = element('div');
  const offer = (dataset: Dataset, title: string): void => {
    const size = note(sizeOf(dataset));
    const warnings = dataset.warnings.map((warning) => warningNote(warning));
    fill(chosen, section(title, size, ...warnings, trainingForm(dataset, title, estimators, signal)));
  };
  const take = (file?: File): void => {
    if (!file) return;
    fill(chosen, note(`Reading ${file.name}…`));
    upload<Dataset>(file, { name: nameFor(file.name) }).then(
      (dataset) => offer(dataset, file.name),
      (error) => fill(chosen, errorNote(error)),
    );
  };
  const picker = element('input', { type: 'file', onchange: () => take(picker.files?.[0]) });
  const ondrop = (event: DragEvent): void => {
    event.preventDefault();
    take(event.dataTransfer?.files[0]);
  };
  const zone = element(
    'label',
    { className: 'drop', ondrop, ondragover: (event) => event.preventDefault() },
    element('strong', {}, 'Drop a file here, or click to choose one'),
    'CSV, Excel, Parquet, Arrow or JSON',
    picker,
  );
  fill(root, element('h1', {}, 'Train'), zone, chosen);
  if (!id) return;
  const dataset = await call<Dataset>('DatasetService/GetDataset', { dataset: id });
  offer(dataset, titleOf(dataset));
};
