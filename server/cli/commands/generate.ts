import { Command } from 'commander';
import {
  buildSeriesSet,
  type DecayingNormalOptions,
  decayingNormal,
  type GeneratorOptions,
  generateSeries,
  invalidInput,
  seriesToTable,
} from '../../../models/index.js';
import { count, number, numbers } from '../flags.js';
import { printCsv, printWarning } from '../output/output.js';

interface SeriesFlags extends Omit<GeneratorOptions, 'seasons'> {
  freq: string;
  seasons: number[];
  amplitude: number;
}

const series = new Command('series')
  .description('time series with a level, a trend, seasons, noise and gaps')
  .option('--count <series>', 'how many', count, 10)
  .option('--length <points>', 'of each', count, 120)
  .option('--freq <frequency>', 'such as h, D or MS', 'MS')
  .option('--start <time>', 'of the first value', '2015-01-01')
  .option('--level <value>', 'at the start', number, 100)
  .option('--trend <rise>', 'for each step', number, 0.2)
  .option('--seasons <periods>', 'in steps', numbers, [12])
  .option('--amplitude <value>', 'of each season', number, 20)
  .option('--noise <deviation>', 'added to each value', number, 3)
  .option('--spread <deviation>', "of the logarithm of each series' scale", number, 0.5)
  .option('--gaps <share>', 'of values that are missing', number, 0)
  .option('--seed <number>', 'the same seed gives the same data', count, 0)
  .action(({ freq, seasons, amplitude, ...options }: SeriesFlags) => {
    if (!seasons.every((period) => period > 0)) throw invalidInput('--seasons', 'each period must be above 0');
    const records = generateSeries({ ...options, seasons: seasons.map((period) => ({ period, amplitude })) });
    const { set } = buildSeriesSet({ kind: 'series', series: records }, { frequency: freq }, printWarning);
    return printCsv(seriesToTable(set));
  });

const normal = new Command('decaying-normal')
  .description('normal rows whose spread falls off along random axes')
  .option('--rows <count>', 'how many', count, 10_000)
  .option('--dimensions <count>', 'the columns', count, 10)
  .option('--decay <rate>', 'the standard deviation along axis i is e^(−rate × i)', number, 1)
  .option('--seed <number>', 'the same seed gives the same data', count, 0)
  .action((options: DecayingNormalOptions) => printCsv(decayingNormal(options).table));

export const generateCommand: Command = new Command('generate')
  .description('write artificial data as CSV')
  .addCommand(series)
  .addCommand(normal);
