export type FrequencyUnit =
  | 'second'
  | 'minute'
  | 'hour'
  | 'day'
  | 'business-day'
  | 'week'
  /** Set days of each month, usually two. */
  | 'semi-month'
  | 'month'
  | 'quarter'
  | 'year'
  /** No calendar: times are whole numbers that count steps. */
  | 'step';

export interface Frequency {
  unit: FrequencyUnit;
  multiple: number;
  /** For weeks: the usual day, with Monday as 0. Each series still keeps its own. */
  weekday?: number;
  /** For months, quarters and years: steps usually fall on the period's last day. Each series still keeps its own. */
  atEnd?: boolean;
  /**
   * Where the steps fall in a cycle whose other times are closed, ascending: minutes from Monday's start for steps under
   * a day, days from Monday for business days, days of the month for `semi-month`, and months from January.
   */
  open?: number[];
}

export interface Covariate {
  name: string;
  /** Present for a categorical covariate, whose values are then 1 + the index here, or 0 for missing or unseen. */
  categories?: string[];
  /** An empty cell is 0, as in a column of 1 or blank. */
  flag?: boolean;
}

/** What all series of a data set share. It is saved with a model, and new data is read by it. */
export interface SeriesSchema {
  frequency: Frequency;
  /** Steps under a day are counted in UTC, and longer ones on this zone's calendar. */
  timeZone?: string;
  /** Each target of each item is a series of its own. */
  targets: string[];
  known: Covariate[];
  past: Covariate[];
  statics: Covariate[];
}

/** One checked, regular, univariate series. */
export interface Series {
  id: string;
  /** Index into the schema's targets. */
  target: number;
  /** The first value's time in milliseconds (its number, for the `step` unit). It fixes the weekday or day of month. */
  start: number;
  /** For months, quarters and years: the steps fall on month ends. */
  monthEnd?: boolean;
  /** The 29th or 30th, for steps on that day when `start` may fall in a February that lacks it. */
  dayOfMonth?: number;
  /** The series came without times, so `start` is a step number although the schema's frequency has a calendar. */
  numbered?: boolean;
  /** NaN marks a missing value. */
  values: Float64Array;
  /** In the schema's order. Each starts with `values` and may run past its end, into the future. */
  known: Float64Array[];
  /** In the schema's order, each as long as `values`. */
  past: Float64Array[];
  statics: Float64Array;
}

/** What places a series' steps in time. */
export type SeriesOrigin = Pick<Series, 'start' | 'monthEnd' | 'dayOfMonth' | 'numbered'>;
export type SeriesCalendar = Pick<SeriesSchema, 'frequency' | 'timeZone'>;

export interface SeriesSet {
  schema: SeriesSchema;
  series: Series[];
}

/** How to find series in a user's table or records. Whatever is left out is inferred. */
export interface SeriesLayout {
  targets?: string[];
  /** One column, or several with commas between them. */
  idColumn?: string;
  /** One column, or several, such as the year and the quarter, with commas between them. */
  timeColumn?: string;
  /** Holds the time of day, when `timeColumn` holds only the date. */
  timeOfDayColumn?: string;
  /** Such as `h`, `15min`, `B`, `W-SUN`, `MS`, `QE` or `h Mon-Fri 09:00-17:00`. */
  frequency?: string;
  timeZone?: string;
  known?: string[];
  past?: string[];
  statics?: string[];
  /** Columns to treat as categories although they hold numbers. */
  categorical?: string[];
  ignore?: string[];
  /** `long`, `wide` (a column per series), `rows` (a row per series), `grid` (year by month) or `records` (lists). */
  layout?: string;
  /** For a field that holds a matrix: `time-by-channel` or `channel-by-time`. */
  matrixLayout?: string;
  /** How to merge rows with the same time: `sum`, `mean`, `min`, `max`, `first` or `last`. Unset refuses them. */
  aggregate?: string;
  /** What a step with no row means: `missing`, `zero` or `closed`. */
  absent?: string;
}
