import type { Model, PredictRequest, PredictResponse, Table } from '../../../clients/typescript/index.js';
import { call } from './api.js';
import { type Content, element, fill, form, labelled, note, section, table } from './dom.js';
import { fanImages } from './fans.js';
import { SNIPPETS } from './snippets.js';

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

function seriesInputs({ signature }: Model): Inputs {
  const { known = [], past = [], statics = [], seasonLength = 1 } = signature?.problem ?? {};
  const wave = Array.from({ length: EXAMPLE_POINTS }, (_, step) =>
    Math.round(100 + 4 * Math.sin(step * step) + 20 * Math.sin((2 * Math.PI * step) / Math.max(4, seasonLength))),
  );
  const start = element('input', { value: '2024-01-01' });
  const values = element('textarea', { value: wave.join(', '), required: true });
  const covariates = [...known, ...past].map((name) => ({ name, input: element('textarea') }));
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
      input: element('input', { type: { bytes: 'file', number: 'number' }[type] ?? 'text', step: 'any' }),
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
  const controls = (signature?.inputTensors ?? []).map(({ name, type, shape: free }) => {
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
      forecasts.map((forecast) => ({ ...forecast, ...past, title: `answered by ${forecast.answeredBy}` })),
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
export function tryModel(model: Model): HTMLElement[] {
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
      ...reply.warnings.map((warning) => note(`Warning: ${warning}`)),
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
      (current) => fill(code, SNIPPETS[language.value](current, `${location.hostname}:8001`)),
      () => {},
    );
  for (const source of [language, trial]) source.addEventListener('input', refresh);
  refresh();
  const copy = element(
    'button',
    { onclick: () => navigator.clipboard.writeText(code.textContent ?? ''), hidden: !navigator.clipboard },
    'Copy',
  );
  return [section('Try a prediction', trial), section('The same request', language, ' ', copy, code)];
}
