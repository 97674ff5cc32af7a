import { type Dataset, FitserveError, quote, sliceRows, type Table } from '../../../models/index.js';
import type { Store } from '../../store/store.js';

/** A download holds its whole table in the server's own process, so together they may hold this much. */
const MOST_BYTES = 256 << 20;
const PIECE_BYTES = 1 << 20;

export class Downloads {
  private heldBytes = 0;

  constructor(private readonly store: Store) {}

  async *pieces(idOrName: string): AsyncGenerator<Table> {
    const { blob, sizeBytes } = await this.store.datasets.get(idOrName);
    const subject = `data set ${quote(idOrName)}`;
    if (this.heldBytes + sizeBytes > MOST_BYTES) {
      const remedy = sizeBytes > MOST_BYTES ? 'read your own copy' : 'try again when the others have ended';
      const rule = `downloads may hold ${MOST_BYTES} at once`;
      throw new FitserveError('limit-exceeded', `${subject} has ${sizeBytes} bytes, and ${rule}; ${remedy}`);
    }
    this.heldBytes += sizeBytes;
    try {
      const data = await this.store.blobs.get<Dataset>(blob);
      if (data.kind !== 'table') throw new FitserveError('failed-precondition', `${subject} holds series, not a table`);
      const { table } = data;
      const rows = Math.max(1, Math.floor((table.rowCount * PIECE_BYTES) / sizeBytes));
      for (let start = 0; start < Math.max(1, table.rowCount); start += rows)
        yield sliceRows(table, start, start + rows);
    } finally {
      this.heldBytes -= sizeBytes;
    }
  }
}
