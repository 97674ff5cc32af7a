import { Command, InvalidArgumentError } from 'commander';
import type { Alias, Model } from '../../../clients/typescript/index.js';
import { clientCommand } from '../client-command.js';
import { count, number } from '../flags.js';
import { printModel, referenceOf } from '../output/describe-model.js';
import { downloadProgress } from '../output/download-progress.js';
import { type Printable, printJson, printLine, printTable } from '../output/output.js';

function describeAlias({ name, targets }: Alias): string {
  const routes = targets.map(({ version, weight }) => (targets.length > 1 ? `${version}=${weight}` : version));
  return `${name} → ${routes.join(' ')}`;
}

function modelRow(model: Model): Printable[] {
  const aliases = model.aliases.map(({ name }) => name).join(',');
  return [model.name, model.version, model.task, model.estimator, aliases, model.createTime, model.sizeBytes];
}

function aliasTarget(text: string): { version: number; weight: number } {
  const [version, weight = '1'] = text.split('=');
  try {
    return { version: count(version), weight: number(weight) };
  } catch {
    throw new InvalidArgumentError(`"${text}" must be VERSION or VERSION=WEIGHT`);
  }
}

const list = clientCommand('list [name]', "list models, or one model's versions", async (client, [name], flags) => {
  const models = await client.listModels(name);
  if (flags.json) await printJson(models);
  else await printTable(['name', 'version', 'task', 'estimator', 'aliases', 'created', 'bytes'], models.map(modelRow));
});

const show = clientCommand('show <name>', 'show scores, leaderboard and notes', async (client, [name], flags) => {
  await printModel(await client.getModel(name), flags);
});

const remove = clientCommand('delete <name>', 'delete a model, or name@3 alone', async (client, [name], flags) => {
  const versions = await client.deleteModel(name);
  await (flags.json ? printJson({ versions }) : printLine(`deleted ${name}: version ${versions.join(', ')}`));
});

const alias = clientCommand(
  'alias <name> <alias> <versions...>',
  'point an alias at a version, or split its traffic: 3=90 4=10',
  async (client, [name, aliasName, ...targets], flags) => {
    const result = await client.setAlias({ name, alias: aliasName, targets: targets.map(aliasTarget) });
    await (flags.json ? printJson(result) : printLine(`${name}@${describeAlias(result)}`));
  },
);

const unalias = clientCommand('unalias <name> <alias>', 'remove an alias', (client, [name, aliasName]) => {
  return client.deleteAlias(name, aliasName);
});

const weights = clientCommand(
  'weights <name> [weights...]',
  "list a network's weights; --json has their values",
  async (client, [name, ...wanted], flags) => {
    const tensors = await client.getWeights(name, wanted);
    if (!flags.json) {
      const rows = tensors.map((tensor) => [tensor.name, tensor.type, `[${tensor.shape.join(', ')}]`]);
      return printTable(['name', 'type', 'shape'], rows);
    }
    const valuesOf = (raw: Uint8Array): number[] => [...new Float32Array(new Uint8Array(raw).buffer)];
    return printJson(tensors.map(({ name, shape, raw }) => ({ name, shape, values: valuesOf(raw) })));
  },
);

export const modelsCommand: Command = new Command('models')
  .description('list, show, alias and delete stored models')
  .addCommand(list, { isDefault: true })
  .addCommand(show)
  .addCommand(alias)
  .addCommand(unalias)
  .addCommand(weights)
  .addCommand(remove);

export const importCommand: Command = clientCommand<{ quantise?: boolean }>(
  'import <name> <path>',
  'store an archive, an ONNX, XGBoost or LightGBM file, a model folder or hf://OWNER/REPO[@REVISION] as a new version',
  async (client, [name, path], flags) =>
    printModel(
      await client.importModel(name, path, {
        device: flags.device,
        quantise: flags.quantise,
        onDownload: downloadProgress(path),
      }),
      flags,
    ),
).option('--quantise', "compute an encoder's dense layers in 8-bit integers: faster, and slightly less exact");

export const exportCommand: Command = clientCommand<{ pipeline?: boolean }>(
  'export <name> <path>',
  'write a model as an archive, or a table model or a network as ONNX if the path ends in .onnx',
  async (client, [name, path], flags) => {
    const model = referenceOf(await client.getModel(name));
    const usual = /\.onnx$/i.test(path) ? 'onnx' : 'archive';
    await client.exportModel(model, path, { format: flags.pipeline ? 'onnx-pipeline' : usual });
    await (flags.json ? printJson({ model, path }) : printLine(`wrote ${model} to ${path}`));
  },
).option('--pipeline', 'ONNX with an input for each column, for a single network too');
