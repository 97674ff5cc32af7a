import { Command, Option } from 'commander';
import {
  type FitserveClient,
  FitserveClientError,
  type Model,
  type PredictRequest,
} from '../../../clients/typescript/index.js';
import { concatTables, invalidInput, type Table } from '../../../models/index.js';
import { setFields } from '../../api/messages/fields.js';
import { tableFromWire, tableToCodedWire } from '../../api/messages/table.js';
import { addConnectionFlags, type ConnectionFlags, withClient } from '../connect.js';
import { type LocalFile, readingFor, readLocalFile, rowPieces } from '../data-file.js';
import { addFileFlags, costs, count, type FileFlags, names, number, numbers } from '../flags.js';
import { referenceOf } from '../output/describe-model.js';
import { printCsv, printWarning } from '../output/output.js';
import { type Ask, printForecasts } from '../predict-series.js';

interface PredictFlags
  extends FileFlags,
    ConnectionFlags,
    Pick<PredictRequest, 'quantiles' | 'samples' | 'horizon' | 'seed' | 'outputs' | 'member' | 'topK'>,
    Pick<PredictRequest, 'explain' | 'coverage' | 'costs' | 'threshold'> {
  candidates?: string;
  origin?: string;
  plot?: string;
}

/** An explanation costs as much as hundreds of predictions, and a run has a time limit. */
const EXPLAINED_ROWS_AT_ONCE = 50;
/** Likewise, a reranker reads many passages for each query. */
const QUERIES_AT_ONCE = 16;

async function candidatesOf(model: Model, flags: PredictFlags): Promise<PredictRequest['candidates']> {
  if (!flags.candidates) return undefined;
  const pieces: Table[] = [];
  const file = await readLocalFile(flags.candidates, flags, { ...readingFor(model), everyRow: false });
  for await (const piece of rowPieces(file)) pieces.push(piece);
  return tableToCodedWire(concatTables(pieces));
}

/** Every piece goes to the same version, and each warning is shown once. */
async function asker(client: FitserveClient, model: Model, flags: PredictFlags): Promise<Ask> {
  const { quantiles, samples, horizon, seed, outputs, member, topK, explain, coverage, costs, threshold } = flags;
  const options = {
    quantiles,
    samples,
    horizon,
    seed,
    outputs,
    member,
    topK,
    ...{ explain, coverage, costs, threshold },
    candidates: await candidatesOf(model, flags),
  };
  const shown = new Set<string>();
  return async (piece, { origin, shows = () => true } = {}) => {
    const table = tableToCodedWire(piece);
    const reply = await client.predict({ ...options, origin, model: referenceOf(model), table });
    for (const warning of reply.warnings.filter(shows)) {
      if (!shown.has(warning)) printWarning(warning);
      shown.add(warning);
    }
    return reply;
  };
}

async function printRows(ask: Ask, file: LocalFile, mostRows?: number): Promise<void> {
  let rowsDone = 0;
  for await (const piece of rowPieces(file, mostRows)) {
    const reply = await ask(piece).catch((error) => {
      if (rowsDone === 0 || !(error instanceof FitserveClientError)) throw error;
      throw new FitserveClientError(error.code, `counting from row ${rowsDone + 1} of the file: ${error.message}`);
    });
    if (!reply.table) throw invalidInput('name', 'this model gives tensors, not a table; call it through the API');
    await printCsv(tableFromWire(reply.table), rowsDone === 0);
    rowsDone += piece.rowCount;
  }
}

const command = new Command('predict')
  .description('write predictions for a file as CSV')
  .argument('<name>', 'name, name@3 or name@alias')
  .argument('<file>', 'the rows to predict, or the history of the series to forecast')
  .optionsGroup('Predicting:')
  .option('--quantiles <levels>', 'quantile levels (default: those of training)', numbers)
  .option('--samples <count>', 'sample paths for each series', count)
  .option('--horizon <steps>', 'forecast fewer steps than the model was trained for', count)
  .option('--origin <time|last>', "forecast what follows this time, or the file's last value, for every series")
  .option('--seed <number>', 'seeds any sampling', count)
  .addOption(
    new Option('--plot [file]', 'also draw fan charts of the first series, as SVG or HTML').preset('forecast.svg'),
  )
  .option('--outputs <names>', "which of the model's outputs to write", names)
  .option('--explain', "add base and each column's effect, which add up to the answer")
  .option('--coverage <probability>', 'add an interval, or a set of labels, that holds the truth this often', number)
  .option('--costs <class=cost,...>', 'choose the class by what it costs to get a row of each wrong', costs)
  .option('--threshold <probability>', 'choose the positive class above this probability', number)
  .option('--member <name>', 'answer with this member of the leaderboard alone')
  .option('--candidates <file>', 'for a matcher: responses to rank for each row')
  .option('--top-k <k>', 'how many candidates, or items of an index, to keep', count);

export const predictCommand: Command = addConnectionFlags(addFileFlags(command)).action(
  (name: string, path: string, flags: PredictFlags) =>
    withClient(flags, async (client) => {
      const model = await client.getModel(name);
      const forecasts = model.task === 'forecasting';
      if (flags.plot && !forecasts) throw invalidInput('--plot', `draws forecasts, and ${name} is not a forecaster`);
      if (flags.origin && !forecasts) throw invalidInput('--origin', `starts forecasts, and ${name} makes none`);
      const file = await readLocalFile(path, flags, readingFor(model, { labels: forecasts }));
      if (file.table.rowCount === 0) throw invalidInput(path, 'has no rows');
      const ask = await asker(client, model, flags);
      if (forecasts) await printForecasts(ask, file.table, setFields(model.signature?.problem), flags);
      else if (model.task === 'search') await printRows(ask, file, QUERIES_AT_ONCE);
      else await printRows(ask, file, flags.explain ? EXPLAINED_ROWS_AT_ONCE : undefined);
    }),
);
