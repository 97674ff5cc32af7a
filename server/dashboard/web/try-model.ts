import type { Model, PredictRequest, PredictResponse, Table } from '../../../clients/typescript/index.js';
import { call } from './api.js';
import { type Content, element, fill, form, labelled, section, table, warningNote } from './dom.js';
import { backtestFans, fanImages } from './fans.js';
import { type Endpoint, SNIPPETS } from './snippets.js';

type Column = NonNullable<Table['columns']>[number];

interface Inputs {
  fields: HTMLElement[];
  request(): Promise<PredictRequest>;
}

const EXAMPLE_POINTS = 120;

function readNumbers(text: string): number[] {
  return text
    .split(/[\s,;]+/)
    .filter(Boolean)
    .map((word) => {
      if (Number.isNaN(Number(word))) throw new Error(`"${word}" is not a number`);
      return Number(word);
    });
}

/** A held-out series if the model has one, so that the first try looks like the user's own data. Gaps are filled. */
function exampleSeries(model: Model): { values: number[]; start: string } {
  const { seasonLength = 1, frequency = '' } = model.signature?.problem ?? {};
  const [fan] = backtestFans(model);
  let last = Array.from(fan?.history ?? []).find(Number.isFinite);
  if (last !== undefined) {
    const values = Array.from(fan.history, (value) => {
      last = Number.isFinite(value) ? value : last;
      return Number(last?.toPrecision(5));
    });
    return { values, start: /^\d+$/.test(fan.historyStart) ? '' : fan.historyStart };
  }
  const values = Array.from({ length: EXAMPLE_POINTS }, (_, step) =>
    Math.round(100 + 4 * Math.sin(step * step) + 20 * Math.sin((2 * Math.PI * step) / Math.max(4, seasonLength))),
  );
  // Open hours and set days of the month need not include the first midnight of a year.
  return { values, start: /^(?:step)?$| |^SM/.test(frequency) ? '' : '2024-01-01' };
}

function seriesInputs(model: Model): Inputs {
  const { known = [], past = [], statics = [], horizon = 0 } = model.signature?.problem ?? {};
  const example = exampleSeries(model);
  const start = element('input', { value: example.start });
  const values = element('textarea', { value: example.values.join(', '), required: true, rows: 3 });
  const covariates = [...known, ...past].map((name) => {
    const zeros = Array(example.values.length + (known.includes(name) ? horizon : 0)).fill(0);
    return { name, input: element('textarea', { value: zeros.join(', ') }) };
  });
  const constants = statics.map((name) => ({ name, input: element('input') }));
  const reach = (name: string): string => (known.includes(name) ? 'to the end of the horizon' : 'beside the values');
  const request = async (): Promise<PredictRequest> => {
    const series = {
      start: start.value,
      values: readNumbers(values.value),
      ...(covariates.length > 0 && {
        covariates: covariates.map(({ name, input }) => ({
          name,
          strings: input.value.split(',').map((word) => word.trim()),
        })),
      }),
      ...(constants.length > 0 && {
        statics: Object.fromEntries(constants.map(({ name, input }) => [name, input.value])),
      }),
    };
    return { series: [series] };
  };
  const others = [
    ...covariates.map(({ name, input }) => labelled(`${name}, ${reach(name)}`, input)),
    ...constants.map(({ name, input }) => labelled(name, input)),
  ];
  return { fields: [labelled('Values', values), ...others, labelled('Start', start)], request };
}

async function columnOf(name: string, type: string, input: HTMLInputElement): Promise<Column> {
  if (type === 'bytes') {
    const bytes = new Uint8Array((await input.files?.[0]?.arrayBuffer()) ?? new ArrayBuffer(0));
    return { name, files: [btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''))] };
  }
  if (type === 'list')
    return {
      name,
      lists: { items: { numbers: readNumbers(input.value) }, lengths: [readNumbers(input.value).length] },
    };
  return type === 'number' && input.value !== ''
    ? { name, numbers: [Number(input.value)] }
    : { name, strings: [input.value] };
}

function rowInputs({ signature }: Model): Inputs {
  const controls = (signature?.inputs ?? []).map(({ name, type }) => {
    return {
      name,
      type,
      input: element('input', {
        type: { bytes: 'file', number: 'number' }[type] ?? 'text',
        step: 'any',
        placeholder: type,
      }),
    };
  });
  return {
    fields: controls.map(({ name, input }) => labelled(name, input)),
    request: async () => ({
      table: { columns: await Promise.all(controls.map(({ name, type, input }) => columnOf(name, type, input))) },
    }),
  };
}

function tensorInputs({ signature }: Model): Inputs {
  const required = (signature?.inputTensors ?? []).filter(({ optional }) => !optional);
  const controls = required.map(({ name, type, shape: free }) => {
    const shape = free.map((size) => Math.abs(size));
    const size = shape.reduce((product, length) => product * length, 1);
    return { name, type, shape, input: element('textarea', { value: Array(size).fill(0).join(', ') }) };
  });
  const tensors = (): PredictRequest['tensors'] =>
    controls.map(({ name, type, shape, input }) => ({
      name,
      shape,
      ...(type === 'BYTES' ? { strings: input.value.split(',') } : { numbers: readNumbers(input.value) }),
    }));
  return {
    fields: controls.map(({ name, shape, input }) => labelled(`${name} [${shape.join(', ')}]`, input)),
    request: async () => ({ tensors: tensors() }),
  };
}

function answerOf(request: PredictRequest, { forecasts, table: rows, tensors }: PredictResponse): Content {
  const [series] = request.series ?? [];
  if (series) {
    const past = { history: (series.values ?? []).map(Number), historyStart: series.start ?? '' };
    return fanImages(
      forecasts.map((forecast) => ({ ...forecast, ...past, title: `Answered by ${forecast.answeredBy}` })),
    );
  }
  const outputs = [...(rows?.columns ?? []), ...tensors].map((output) => {
    const values = [...output.numbers, ...output.strings, ...('booleans' in output ? output.booleans.map(String) : [])];
    return [
      output.name,
      values.length === 1
        ? values[0]
        : [...values, ...(('lists' in output && output.lists?.items?.numbers) || [])].join(', '),
    ];
  });
  return table(['Output', 'Value'], outputs);
}

/** A form for one prediction, and the same request as code. */
export function tryModel(model: Model, endpoint: Endpoint): HTMLElement[] {
  const inputs = (
    model.task === 'forecasting' ? seriesInputs : model.signature?.inputs.length ? rowInputs : tensorInputs
  )(model);
  const request = async (): Promise<PredictRequest> => ({
    model: `${model.name}@${model.version}`,
    ...(await inputs.request()),
  });
  const trial = form('Predict', inputs.fields, async () => {
    const sent = await request();
    const reply = await call<PredictResponse>('PredictionService/Predict', sent);
    return element(
      'div',
      { className: 'answer' },
      ...reply.warnings.map((warning) => warningNote(warning)),
      answerOf(sent, reply),
    );
  });
  const code = element('pre');
  const language = element(
    'select',
    { ariaLabel: 'Language' },
    ...Object.keys(SNIPPETS).map((name) => element('option', {}, name)),
  );
  const refresh = (): unknown =>
    request().then(
      (current) => {
        code.dataset.language = language.value;
        fill(code, SNIPPETS[language.value](current, endpoint));
      },
      () => {},
    );
  for (const source of [language, trial]) source.addEventListener('input', refresh);
  refresh();
  const copy = element(
    'button',
    { onclick: () => navigator.clipboard.writeText(code.textContent ?? ''), hidden: !navigator.clipboard },
    'Copy',
  );
  return [
    section('Try a prediction', trial),
    section('The same request', element('div', { className: 'row' }, language, copy), code),
  ];
}
