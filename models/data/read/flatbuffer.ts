import { checkLimit } from '../../support/limits.js';

/** A table of a FlatBuffer. Fields go by their position in the schema, and one that is left out is 0. */
export class FlatTable {
  constructor(
    private readonly bytes: Buffer,
    private readonly at: number,
  ) {}

  private place(field: number): number {
    const offsets = this.at - this.bytes.readInt32LE(this.at);
    const offset = 4 + 2 * field < this.bytes.readUInt16LE(offsets) && this.bytes.readUInt16LE(offsets + 4 + 2 * field);
    return offset ? this.at + offset : 0;
  }

  private follow(place: number): number {
    return place + this.bytes.readUInt32LE(place);
  }

  number(field: number, size: 1 | 4 | 6): number {
    return this.place(field) && this.bytes.readUIntLE(this.place(field), size);
  }

  text(field: number): string {
    const start = this.place(field) && this.follow(this.place(field));
    return start ? this.bytes.toString('utf8', start + 4, start + 4 + this.bytes.readUInt32LE(start)) : '';
  }

  table(field: number): FlatTable {
    return new FlatTable(this.bytes, this.follow(this.place(field)));
  }

  tables(field: number): FlatTable[] {
    if (!this.place(field)) return [];
    const start = this.follow(this.place(field));
    const count = this.bytes.readUInt32LE(start);
    checkLimit('max-columns', count, 'columns of the file');
    return Array.from({ length: count }, (_, i) => new FlatTable(this.bytes, this.follow(start + 4 + 4 * i)));
  }
}
