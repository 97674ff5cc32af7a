/** NaN marks a missing value. */
export interface NumberColumn {
  type: 'number';
  name: string;
  values: Float64Array;
}

/** Dictionary-coded; code −1 marks a missing value. Ids with leading zeros and integers past 2^53 are text. */
export interface TextColumn {
  type: 'text';
  name: string;
  codes: Int32Array;
  dictionary: string[];
  /** Set when the source wrote every missing value as this word. As a series id, `NA` is then a name after all. */
  missingSpelling?: string;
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
}

export interface ColumnSchema {
  name: string;
  type: ColumnType;
  /** For a list column of tensors. */
  shape?: number[];
}

/** One value of a table, as users write it. */
export type Cell = number | string | boolean | null;
