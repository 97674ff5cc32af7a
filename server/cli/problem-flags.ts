import type { Command } from 'commander';
import type { JsonObject, TrainRequest } from '../../clients/typescript/index.js';
import { assignments, costs, integer, names, number, numbers, withoutUndefined } from './flags.js';

type Problem = NonNullable<TrainRequest['problem']>;

export interface ProblemFlags
  extends Pick<Problem, 'task' | 'metric' | 'extraMetrics' | 'quantiles' | 'validationFraction' | 'ignore'>,
    Pick<Problem, 'categorical' | 'horizon' | 'timeZone' | 'known' | 'past' | 'layout' | 'matrixLayout'>,
    Pick<Problem, 'aggregate' | 'absent' | 'horizonWeights'> {
  target?: string[];
  id?: string;
  time?: string;
  timeOfDay?: string;
  freq?: string;
  static?: string[];
  season?: number;
  positive?: string;
  weight?: string;
  costs?: Problem['costs'];
  group?: string;
  orderBy?: string;
  split?: string;
  query?: string;
  response?: string;
  option?: JsonObject;
}

export function addProblemFlags(command: Command): Command {
  return command
    .optionsGroup('What to learn:')
    .option('--target <columns>', 'the column to predict; forecasting takes several', names)
    .option('--task <task>', 'forecasting, binary, multiclass, regression, quantile, matching, ...')
    .option('--metric <metric>', 'the metric that drives selection')
    .option('--extra-metrics <metrics>', 'metrics to report beside it', names)
    .option('--quantiles <levels>', 'quantile levels (default: 0.1 to 0.9)', numbers)
    .option('--validation-fraction <share>', 'the share of rows to hold out', number)
    .option('--ignore <columns>', 'columns to leave out', names)
    .option('--categorical <columns>', 'numeric columns to treat as categories', names)
    .option('--positive <label>', 'the positive class, or the label that means a match')
    .option('--weight <column>', 'sample weights')
    .option('--costs <class=cost,...>', 'what it costs to get a row of each class wrong (default: 1)', costs)
    .option('--group <column>', 'validate on whole groups, such as patients, that training has not seen')
    .option('--order-by <column>', 'validate on the rows that come later by this date or number')
    .option('--split <how>', 'auto, random, or time for rows that are oldest first (default: auto)')
    .option('--query <column>', 'one side of each pair; implies matching')
    .option('--response <column>', 'the other side of each pair')
    .option('--option <key=value>', 'a setting that the task declares; can be repeated', assignments)
    .optionsGroup('Forecasting:')
    .option('--horizon <steps>', 'steps to forecast; implies forecasting', integer)
    .option('--id <column>', 'tells series apart')
    .option('--time <column>', 'times, dates or step numbers; year,month joins columns')
    .option('--time-of-day <column>', 'the time of day, when --time holds only the date')
    .option('--freq <frequency>', 'such as h, 15min, D, B, W-SUN, MS or QE')
    .option('--time-zone <zone>', 'the IANA zone whose calendar the series follow')
    .option('--known <columns>', 'covariates whose future is known', names)
    .option('--past <columns>', 'covariates seen only up to the present', names)
    .option('--static <columns>', 'covariates that are constant within a series', names)
    .option('--layout <layout>', 'long, wide, rows, grid or records')
    .option('--matrix-layout <layout>', 'time-by-channel or channel-by-time')
    .option('--aggregate <how>', 'merge rows with the same time: sum, mean, min, max, first or last')
    .option('--absent <meaning>', 'what a step with no row means: missing, zero or closed')
    .option('--season <steps>', 'steps in a season (default: by frequency)', integer)
    .option('--horizon-weights <weights>', 'a weight for each step of the horizon', numbers);
}

export function problemOf(flags: ProblemFlags): Problem {
  return withoutUndefined<Problem>({
    task: flags.task,
    targets: flags.target,
    metric: flags.metric,
    extraMetrics: flags.extraMetrics,
    quantiles: flags.quantiles,
    validationFraction: flags.validationFraction,
    ignore: flags.ignore,
    categorical: flags.categorical,
    positiveLabel: flags.positive,
    weightColumn: flags.weight,
    costs: flags.costs,
    groupColumn: flags.group,
    orderColumn: flags.orderBy,
    split: flags.split,
    queryColumn: flags.query,
    responseColumn: flags.response,
    options: flags.option,
    horizon: flags.horizon,
    idColumn: flags.id,
    timeColumn: flags.time,
    timeOfDayColumn: flags.timeOfDay,
    frequency: flags.freq,
    timeZone: flags.timeZone,
    known: flags.known,
    past: flags.past,
    statics: flags.static,
    layout: flags.layout,
    matrixLayout: flags.matrixLayout,
    aggregate: flags.aggregate,
    absent: flags.absent,
    seasonLength: flags.season,
    horizonWeights: flags.horizonWeights,
  });
}
