import { DEVICES, ENGINES, LIMITS, type LimitName, type LimitOverrides } from '../../models/index.js';
import { JOB_SETTINGS } from './jobs.js';
import { SERVING_SETTINGS } from './serving.js';
import { choiceSetting, listSetting, numberSetting, type Setting, type SettingsOf, textSetting } from './setting.js';

const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

const HIGHEST_PORT = 65_535;
const DAY_SECONDS = 86_400;

type CamelCase<Name> = Name extends `${infer Head}-${infer Rest}` ? `${Head}${Capitalize<CamelCase<Rest>>}` : Name;
type LimitSettings = { [Name in LimitName as CamelCase<Name>]: Setting<number> };

function camelCase(limit: string): keyof LimitSettings {
  return limit.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase()) as keyof LimitSettings;
}

const LIMIT_SETTINGS = Object.fromEntries(
  Object.entries(LIMITS).map(([name, limit]) => [
    camelCase(name),
    numberSetting(name.endsWith('-bytes') ? 'BYTES' : 'N', limit.description, { default: limit.default, min: 1 }),
  ]),
) as LimitSettings;

const NETWORK = {
  host: textSetting('HOST', 'the address to listen on; 0.0.0.0 for every interface', '127.0.0.1'),
  port: numberSetting('PORT', 'the gRPC port; 0 for any free one', { default: 8001, max: HIGHEST_PORT }),
  httpPort: numberSetting('PORT', 'the HTTP port; 0, the default with --port 0, for any free one', {
    default: 8002,
    max: HIGHEST_PORT,
  }),
  processes: numberSetting('N', 'front processes that share both ports', { default: 1, min: 1, max: 256 }),
  maxConnectionAgeSeconds: numberSetting('SECONDS', 'ask clients to reconnect this often, so that they rebalance', {
    min: 0.1,
    max: 7 * DAY_SECONDS,
    fractions: true,
  }),
};

const STORAGE = {
  dataDir: textSetting('DIR', 'where models, data sets and jobs are kept', './fitserve-data'),
  databaseUrl: textSetting('URL', 'a PostgreSQL database, instead of SQLite in --data-dir'),
  artifactsUrl: textSetting('URL', 'a shared folder or s3://bucket/prefix, instead of a folder in --data-dir'),
};

const COMPUTING = {
  role: choiceSetting(['both', 'api', 'worker'], 'answer calls, run jobs, or both', 'both'),
  device: choiceSetting(DEVICES, 'where networks train and run, unless a model names its own', 'auto'),
  engine: choiceSetting(ENGINES, 'what trains networks', 'onnx'),
  plugin: listSetting('FILE', 'a module that adds estimators'),
};

const SECURITY = {
  authToken: listSetting('ROLE:TOKEN', 'a bearer token and its role: predict, train or admin'),
  authFile: textSetting('FILE', 'a ROLE:TOKEN on each line; read again when it changes'),
  corsOrigin: listSetting('ORIGIN', 'let pages from this origin call the HTTP port, such as https://app.example'),
  tlsCert: textSetting('FILE', "the server's PEM certificate chain; read again when it changes"),
  tlsKey: textSetting('FILE', "the certificate's PEM key"),
  tlsClientCa: textSetting('FILE', 'demand client certificates signed by these PEM authorities'),
};

const OPERATIONS = {
  logLevel: choiceSetting(LOG_LEVELS, 'the least severe lines to log', 'info'),
  drainSeconds: numberSetting('SECONDS', 'the longest that a shutdown waits for calls and jobs', {
    default: 20,
    max: DAY_SECONDS,
    fractions: true,
  }),
  drainDelaySeconds: numberSetting('SECONDS', 'the part of that spent not ready but still taking calls', {
    default: 0,
    max: DAY_SECONDS,
    fractions: true,
  }),
  otlpEndpoint: textSetting('URL', 'send traces to this OTLP/HTTP collector; OTEL_EXPORTER_OTLP_ENDPOINT by default'),
  traceRatio: numberSetting('SHARE', 'the share of calls to trace, of those with no traceparent', {
    default: 1,
    max: 1,
    fractions: true,
  }),
};

/** By their headings in the help text. */
export const SETTING_GROUPS = {
  Network: NETWORK,
  Storage: STORAGE,
  Computing: COMPUTING,
  Serving: SERVING_SETTINGS,
  Jobs: JOB_SETTINGS,
  Security: SECURITY,
  Operations: OPERATIONS,
  Limits: LIMIT_SETTINGS,
};

export const SETTINGS = {
  ...NETWORK,
  ...STORAGE,
  ...COMPUTING,
  ...SERVING_SETTINGS,
  ...JOB_SETTINGS,
  ...SECURITY,
  ...OPERATIONS,
  ...LIMIT_SETTINGS,
};

export type Settings = SettingsOf<typeof SETTINGS>;

export function limitsOf(settings: Settings): LimitOverrides {
  return Object.fromEntries(Object.keys(LIMITS).map((name) => [name, settings[camelCase(name)]]));
}
