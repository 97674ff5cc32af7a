// Triton's config.pbtxt: what fitserve follows of it, and the names of the rest.
import { z } from 'zod';
import { FitserveError, invalidInput, messageOf } from '../../../models/index.js';
import { parseTextFormat, type TextMessage } from './text-format.js';

const CONFIG_FILE = 'config.pbtxt';

/** Without the batch axis, if there is one. */
export interface Reshape {
  /** What callers see. */
  dims: number[];
  /** What the model has. */
  shape: number[];
}

/** How a model's tensors look on the inference protocol. */
export interface TensorSettings {
  /** Whether the first axis is a batch. Unset when the file does not say. */
  batched?: boolean;
  inputs: { name: string; reshape?: Reshape }[];
  outputs: { name: string; reshape?: Reshape; labelFile?: string; labels?: string[] }[];
}

/** What a model in the `--models` folder carries from its config. */
export interface FolderSettings {
  tensorSettings?: TensorSettings;
  /** Serve only this many versions, the newest that load. */
  mostVersions?: number;
}

export interface TritonConfig extends TensorSettings {
  device?: 'cpu' | 'cuda';
  /** Which of several model files in a version to load. */
  modelFile?: string;
  /** Serve only these versions. */
  versions?: number[];
  mostVersions?: number;
  /** Settings that have no effect here, such as `instance_group.count`. */
  ignored: string[];
  /** What could not be read, and is done without. */
  faults: string[];
}

// The parser gives a list for every field. As in protobuf, the last value of a single field counts.
const many = <Item extends z.ZodType>(item: Item) => z.array(item).default([]);
const one = <Item extends z.ZodType>(item: Item) => many(item).transform((values) => values.at(-1));
const TEXT = z.string('must be a single value');
const WHOLE = TEXT.regex(/^-?\d+$/, 'must be a whole number').transform(Number);
const message = <Shape extends z.ZodRawShape>(shape: Shape) => z.object(shape, 'must be a message in braces');
const TENSOR = { name: one(TEXT), dims: many(WHOLE), reshape: one(message({ shape: many(WHOLE) })) };
const CONFIG = message({
  name: one(TEXT),
  max_batch_size: one(WHOLE),
  default_model_filename: one(TEXT),
  input: many(message(TENSOR)),
  output: many(message({ ...TENSOR, label_filename: one(TEXT) })),
  instance_group: many(message({ kind: one(TEXT) })),
  version_policy: one(
    z.strictObject({
      all: one(message({})),
      latest: one(message({ num_versions: one(WHOLE) })),
      specific: one(message({ versions: many(WHOLE) })),
    }),
  ),
});
type Parsed = z.infer<typeof CONFIG>;

/** The model's own files say the same. */
const REDUNDANT = /^(?:platform|backend|(?:in|out)put\.data_type|input\.optional)$/;

/** The fields of `given` that parsing dropped. */
function droppedFields(given: TextMessage, parsed: object, prefix = ''): string[] {
  return Object.entries(given).flatMap(([name, values]) => {
    const path = prefix + name;
    const isEmpty = values.every((value) => typeof value !== 'string' && Object.keys(value).length === 0);
    // Requests are merged anyway; only the options of merging go unread.
    if (REDUNDANT.test(path) || (path === 'dynamic_batching' && isEmpty)) return [];
    if (!Object.hasOwn(parsed, name)) return [path];
    const [kept] = [parsed[name as keyof object]].flat();
    return values.flatMap((value) => (typeof value === 'string' ? [] : droppedFields(value, kept, `${path}.`)));
  });
}

function checked(given: TextMessage): Parsed {
  const { data, error } = CONFIG.safeParse(given);
  if (data) return data;
  const [{ path, message: problem }] = error.issues;
  throw invalidInput(CONFIG_FILE, `${path.filter((key) => typeof key === 'string').join('.')}: ${problem}`);
}

/** These are looked for by name in a damaged file. */
const SALVAGED = ['max_batch_size', 'default_model_filename', 'input', 'output', 'instance_group'];
/** To do without these could serve what was not meant to be served. */
const ESSENTIAL = ['version_policy', 'ensemble_scheduling'];

/** The whole file, or else those settings that can be read by themselves. */
function readSettings(text: string): { given: TextMessage; faults: string[] } {
  const read = (only?: string): TextMessage => {
    const given = parseTextFormat(text, CONFIG_FILE, only);
    checked(given);
    return given;
  };
  try {
    return { given: read(), faults: [] };
  } catch (error) {
    const given: TextMessage = {};
    for (const field of [...ESSENTIAL, ...SALVAGED]) {
      try {
        Object.assign(given, read(field));
      } catch (own) {
        if (ESSENTIAL.includes(field)) throw own;
      }
    }
    return { given, faults: [messageOf(error)] };
  }
}

/** `model` is the name of its folder, which is the name that it is served under. */
export function parseTritonConfig(text: string, model: string): TritonConfig {
  const { given, faults } = readSettings(text);
  if (given.ensemble_scheduling) {
    throw new FitserveError('unsupported', `${CONFIG_FILE}: ensembles are not served; call their models in turn`);
  }
  const data = checked(given);
  const tensorOf = ({ name = '', dims, reshape }: Parsed['input'][number]): TensorSettings['inputs'][number] => ({
    name,
    reshape: reshape && { dims, shape: reshape.shape },
  });
  const kinds = data.instance_group.map(({ kind }) => kind);
  const { specific, latest } = data.version_policy ?? {};
  const renames = (data.name ?? model) !== model;
  return {
    batched: data.max_batch_size === undefined ? undefined : data.max_batch_size > 0,
    inputs: data.input.map(tensorOf),
    outputs: data.output.map((output) => ({ ...tensorOf(output), labelFile: output.label_filename || undefined })),
    device: kinds.includes('KIND_GPU') ? 'cuda' : kinds.includes('KIND_CPU') ? 'cpu' : undefined,
    modelFile: data.default_model_filename || undefined,
    versions: specific?.versions,
    mostVersions: latest && Math.max(1, latest.num_versions ?? 1),
    ignored: [...new Set([...(renames ? ['name'] : []), ...droppedFields(given, data)])],
    faults,
  };
}
