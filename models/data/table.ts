/** NaN marks a missing value. */
export interface NumberColumn {
  type: 'number';
  name: string;
  values: Float64Array;
  /** Models learn from it although it looks like an id. */
  keep?: boolean;
}

/** Dictionary-coded; code −1 marks a missing value. Ids with leading zeros and integers past 2^53 are text. */
export interface TextColumn {
  type: 'text';
  name: string;
  codes: Int32Array;
  dictionary: string[];
  /** Set when the source wrote every missing value as this word. As a series id, `NA` is then a name after all. */
  missingSpelling?: string;
  /** How the user wants models to take it: by its words, or whole. */
  role?: 'text' | 'category';
  /** Models learn from it although it looks like an id. */
  keep?: boolean;
}

/** 0, 1, or NaN for missing. */
export interface BooleanColumn {
  type: 'boolean';
  name: string;
  values: Float64Array;
  /** How the source spelled false and true, so that labels come back as they were given. */
  spelling?: [string, string];
}

/** Milliseconds since 1970, NaN for missing. Times with no zone are held as if they were UTC. */
export interface TimeColumn {
  type: 'time';
  name: string;
  values: Float64Array;
  /** Set when the values are real instants: an IANA name or an offset. */
  zone?: string;
}

/** Encoded files, such as PNG images. An empty value is missing. */
export interface BytesColumn {
  type: 'bytes';
  name: string;
  values: Uint8Array[];
}

/** A list in each row: row i holds the items from `offsets[i]` up to `offsets[i + 1]`. */
export interface ListColumn {
  type: 'list';
  name: string;
  offsets: Int32Array;
  items: Column;
  /** Set when every row is a row-major tensor of this shape, such as [28, 28, 1]. */
  shape?: number[];
}

export type Column = NumberColumn | TextColumn | BooleanColumn | TimeColumn | BytesColumn | ListColumn;
export type ColumnType = Column['type'];

export interface Table {
  rowCount: number;
  columns: Column[];
  /** How its file was read, where that was not in the plainest way. */
  conventions?: Conventions;
  /**
   * Columns once more as the file spells them, where reading merged what may be classes: `NA` with the missing values,
   * or `1.10` with `1.1`. Whatever takes some of the rows leaves these behind.
   */
  asWritten?: TextColumn[];
}

/** Raised when the reader comes to give other values for a file that it could read before. Release 0.1 was 1. */
export const READER_VERSION = 2;

/** How a file was read. A model keeps them, to read later files in the same way. */
export interface Conventions {
  version: number;
  encoding?: string;
  separator?: string;
  decimal?: string;
  dateOrder?: string;
  headerRow?: number;
  sheet?: string;
  missing?: string[];
  columns?: ColumnConventions[];
}

export interface ColumnConventions {
  name: string;
  unit?: string;
  /** Its numbers had magnitudes, as in `1.8M`. */
  magnitudes?: boolean;
  /** Words that stood for missing values in this column alone. */
  missing?: string[];
  /** `NA` and `null` are values in it. */
  literal?: boolean;
  /** It is in `Table.asWritten` too. */
  spelled?: boolean;
  /** Its numbers name categories, so a word in it is one more. */
  category?: boolean;
}

export interface ColumnSchema {
  name: string;
  type: ColumnType;
  /** For a list column of tensors. */
  shape?: number[];
}

/** One value of a table, as users write it. */
export type Cell = number | string | boolean | null;
