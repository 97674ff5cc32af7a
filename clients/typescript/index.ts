export type { Json, JsonObject } from '../../proto/well-known.js';
export { FitserveClient } from './client.js';
export { type CallOptions, type ConnectOptions, FitserveClientError } from './connection.js';
export type { JobStream } from './job-stream.js';
export type * from './messages.js';
export { type Row, rowsOfTable, tableFromRows } from './rows.js';
export type { IndexRequest } from './search.js';
export type * from './studies.js';
export type { UploadSource } from './transfers.js';
