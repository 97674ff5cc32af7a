import type { ErrorRecord, LimitOverrides, Runtime, WorkEvent } from '../../../models/index.js';
import type { ModelArtifact } from '../../store/model-records.js';
import type { SpooledUpload } from '../../store/store-upload.js';
import type { Payload, SubtaskPlan } from '../../store/subtasks.js';

/** What the watchdog writes to standard error before it kills a process that is over its memory limit. */
export const OVER_MEMORY_MARK = 'fitserve: over the memory limit';

/** The same for every process of one server. */
export interface ProcessSettings {
  blobsLocation: string;
  limits: LimitOverrides;
  plugins: string[];
  checkpointSeconds: number;
  /** Whether the catalogue's pretrained models may be downloaded. */
  downloads: boolean;
}

export interface RoutineCommand {
  kind: 'routine';
  jobId: string;
  routine: string;
  input: Payload;
  seed: number;
  deadline: number;
  runtime: Runtime;
  /** The blob that an earlier attempt saved. */
  checkpoint?: string;
  /** `model` returns a `ModelArtifact`, `value` the output itself, and `subtask` a `Payload`. */
  returns: 'model' | 'value' | 'subtask';
  slots: number;
}

export interface UploadCommand {
  kind: 'upload';
  upload: SpooledUpload;
}

export type Command = RoutineCommand | UploadCommand;

export interface SubtaskRequest extends Omit<SubtaskPlan, 'device'> {
  threads: number;
  gpus: number;
}

/** What running work asks of the server, which alone talks to the database. */
export type Request =
  | { kind: 'checkpoint'; blob: string }
  | { kind: 'offer'; artifact: ModelArtifact }
  | { kind: 'model-blob'; reference: string }
  | { kind: 'clock'; running: boolean }
  | { kind: 'subtask'; subtask: SubtaskRequest };

export type Outcome = { value: unknown } | { error: ErrorRecord };

export type ToProcess =
  | { type: 'start'; settings: ProcessSettings }
  | { type: 'run'; command: Command }
  | { type: 'reply'; requestId: number; outcome: Outcome }
  | { type: 'subtask-event'; requestId: number; event: WorkEvent }
  | { type: 'slots'; slots: number };

export type FromWork =
  | { type: 'event'; event: WorkEvent }
  | { type: 'request'; requestId: number; request: Request }
  | { type: 'abort'; requestId: number };

/** `done` also answers `start`. */
export type FromProcess = FromWork | { type: 'done'; outcome: Outcome; residentBytes: number; cachedBytes: number };
