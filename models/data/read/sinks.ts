import { checkLimit } from '../../support/limits.js';
import { Dictionary, listColumn, numberColumn, textColumn } from '../columns.js';
import type { Column } from '../table.js';

/** Takes the values of one typed field of a Parquet or Arrow file, with null for a missing one. */
export interface Sink {
  push(value: unknown): void;
  /** One column, or for a struct one for each field. */
  finish(name: string): Column[];
}

class Floats {
  private values: Float64Array;
  length = 0;

  constructor(capacity: number) {
    this.values = new Float64Array(capacity);
  }

  push(value: number): void {
    if (this.length === this.values.length) {
      checkLimit('max-decompressed-bytes', this.values.byteLength, "bytes of one column's values");
      const larger = new Float64Array(2 * this.length + 1024);
      larger.set(this.values);
      this.values = larger;
    }
    this.values[this.length++] = value;
  }

  finish(): Float64Array {
    return this.length === this.values.length ? this.values : this.values.slice(0, this.length);
  }
}

/** Numbers, booleans, or times with their zone. `read` turns a value that is present into a number. */
export function scalarSink<Value>(
  kind: { type: 'number' | 'boolean' } | { type: 'time'; zone?: string },
  capacity: number,
  read: (value: Value) => number = Number,
): Sink {
  const floats = new Floats(capacity);
  return {
    push: (value) =>
      floats.push(typeof value === 'number' ? value : value === null ? Number.NaN : read(value as Value)),
    finish: (name) => [{ ...kind, name, values: floats.finish() }],
  };
}

/** 64-bit integers: numbers, unless one of them would lose digits. */
export function integerSink(capacity: number): Sink {
  const floats = new Floats(capacity);
  const large: string[] = [];
  return {
    push(value): void {
      const number = value === null ? Number.NaN : Number(value);
      if (Math.abs(number) > Number.MAX_SAFE_INTEGER) large.push(String(value));
      floats.push(number);
    },
    finish(name): Column[] {
      if (large.length === 0) return [numberColumn(name, floats.finish())];
      let next = 0;
      const asText = (number: number): string | null =>
        Number.isNaN(number) ? null : Number.isSafeInteger(number) ? String(number) : large[next++];
      return [textColumn(name, Array.from(floats.finish(), asText))];
    },
  };
}

export function textSink<Value>(capacity: number, read: (value: Value) => string = String): Sink {
  const dictionary = new Dictionary();
  const codes = new Floats(capacity);
  return {
    push: (value) => codes.push(value === null ? -1 : dictionary.codeOf(read(value as Value))),
    finish: (name) => [{ type: 'text', name, codes: new Int32Array(codes.finish()), dictionary: dictionary.values }],
  };
}

export function bytesSink<Value>(read: (value: Value) => Uint8Array): Sink {
  const values: Uint8Array[] = [];
  const missing = new Uint8Array(0);
  let size = 0;
  return {
    push(value): void {
      const bytes = value === null ? missing : new Uint8Array(read(value as Value));
      size += bytes.length;
      checkLimit('max-decompressed-bytes', size, "bytes of one column's values");
      values.push(bytes);
    },
    finish: (name) => [{ type: 'bytes', name, values }],
  };
}

export function listSink<Value>(items: Sink, read: (value: Value) => ArrayLike<unknown>): Sink {
  const lengths = new Floats(0);
  return {
    push(value): void {
      const list = value === null ? [] : read(value as Value);
      for (let i = 0; i < list.length; i++) items.push(list[i]);
      lengths.push(list.length);
    },
    finish: (name) => items.finish(name).map((column) => listColumn(column.name, column, lengths.finish())),
  };
}

/** Fields are named `outer.inner`. Hugging Face's images, a struct of `bytes` and `path`, are their bytes. */
export function structSink<Value>(fields: [string, Sink][], read: (value: Value) => Record<string, unknown>): Sink {
  const isFile = fields.map(([key]) => key).join() === 'bytes,path';
  const used = isFile ? fields.slice(0, 1) : fields;
  return {
    push(value): void {
      const entries = value === null ? undefined : read(value as Value);
      for (const [key, sink] of used) sink.push(entries?.[key] ?? null);
    },
    finish: (name) => used.flatMap(([key, sink]) => sink.finish(isFile ? name : `${name}.${key}`)),
  };
}
