import { choiceSetting, numberSetting, type SettingsOf, textSetting } from './setting.js';

const DAY_SECONDS = 86_400;

export const JOB_SETTINGS = {
  jobSlots: numberSetting('N', "CPUs that jobs may keep busy here (default: the process's allowance)", {
    min: 1,
    max: 4096,
  }),
  gpus: numberSetting('N', 'GPUs that jobs may share here (default: 1 with --device cuda or webgpu, or on SQLite)', {
    fractions: true,
  }),
  jobNiceness: numberSetting('N', 'how far job processes yield the CPU to serving, as in nice(1)', {
    default: 10,
    max: 19,
  }),
  jobGraceSeconds: numberSetting('SECONDS', 'how long past its time limit a job may run before it is killed', {
    default: 3,
    max: DAY_SECONDS,
    fractions: true,
  }),
  checkpointSeconds: numberSetting('SECONDS', 'time between checkpoints of running work', {
    default: 10,
    fractions: true,
  }),
  workerLeaseSeconds: numberSetting('SECONDS', "silence after which a worker's jobs move to others", {
    default: 10,
    min: 2,
  }),
  pretrained: choiceSetting(['auto', 'off'], "whether jobs download the catalogue's pretrained models", 'auto'),
  queueUrl: textSetting('URL', 'Redis or Valkey, through which BullMQ hands work to workers: redis://host:6379'),
};

export type JobSettings = SettingsOf<typeof JOB_SETTINGS>;
