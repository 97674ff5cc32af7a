import { type Logger, pino } from 'pino';

export type { Logger };

/** One JSON object a line on standard error. Users' text belongs in the fields, never in the message. */
export function createLogger(level: string): Logger {
  const options = {
    level,
    base: { pid: process.pid },
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label: string): object => ({ level: label }) },
  };
  return pino(options, process.stderr);
}
