// A setting is declared once, under its name in `startServer`'s options. `httpPort` is then also the flag
// `--http-port` and the variable FITSERVE_HTTP_PORT.
import { invalidInput, quote, unknownName } from '../../models/index.js';

export interface Setting<Value = unknown> {
  description: string;
  /** Stands for the value in the help text. */
  placeholder: string;
  default: Value;
  /** The flag may be repeated, and its variable holds a comma-separated list. */
  repeats?: boolean;
  /** Takes text from a flag or a variable, or a value from a program. `flag` names it in errors. */
  parse(given: unknown, flag: string): Value;
}

export type SettingsTable = Record<string, Setting>;
export type SettingsOf<Table extends SettingsTable> = { [Name in keyof Table]: Table[Name]['default'] };

/** With no default, the value may be absent. */
type OrAbsent<Value, Default> = Default extends undefined ? Value | undefined : Value;

const BYTE_SIZE = /^(\d+(?:\.\d+)?)\s*([kmgt])(i?)b?$/i;

export function flagOf(name: string): string {
  return `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

export function variableOf(name: string): string {
  return `FITSERVE_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}

export function textSetting<Default extends string | undefined = undefined>(
  placeholder: string,
  description: string,
  fallback?: Default,
): Setting<OrAbsent<string, Default>> {
  return { placeholder, description, default: fallback, parse: String } as Setting<OrAbsent<string, Default>>;
}

export function listSetting(placeholder: string, description: string): Setting<string[]> {
  const parse = (given: unknown): string[] =>
    (Array.isArray(given) ? given.map(String) : String(given).split(',')).map((item) => item.trim()).filter(Boolean);
  return { placeholder, description, default: [], repeats: true, parse };
}

export function choiceSetting<const Choice extends string>(
  choices: readonly Choice[],
  description: string,
  fallback: NoInfer<Choice>,
): Setting<Choice> {
  const parse = (given: unknown, flag: string): Choice => {
    const choice = choices.find((candidate) => candidate === given);
    if (choice === undefined) throw unknownName(flag, 'value', given, choices);
    return choice;
  };
  return { placeholder: choices.join('|'), description, default: fallback, parse };
}

interface NumberRule<Default> {
  default?: Default;
  /** 0 unless given. */
  min?: number;
  max?: number;
  /** Whole numbers only, unless this is set. */
  fractions?: boolean;
}

function numberOf(given: unknown, inBytes: boolean): number {
  const text = String(given).trim();
  const size = inBytes ? BYTE_SIZE.exec(text) : null;
  if (!size) return text === '' ? Number.NaN : Number(text);
  return Math.round(Number(size[1]) * (size[3] ? 1024 : 1000) ** ('kmgt'.indexOf(size[2].toLowerCase()) + 1));
}

/** With the placeholder `BYTES`, it also reads sizes such as `512MiB` and `2GB`. */
export function numberSetting<Default extends number | undefined = undefined>(
  placeholder: string,
  description: string,
  rule: NumberRule<Default> = {},
): Setting<OrAbsent<number, Default>> {
  const { min = 0, max = Number.MAX_SAFE_INTEGER, fractions = false } = rule;
  const parse = (given: unknown, flag: string): number => {
    const value = numberOf(given, placeholder === 'BYTES');
    if (value >= min && value <= max && (fractions || Number.isInteger(value))) return value;
    const range = rule.max === undefined ? `of at least ${min}` : `from ${min} to ${max}`;
    throw invalidInput(flag, `must be a ${fractions ? '' : 'whole '}number ${range}; got ${quote(given)}`);
  };
  return { placeholder, description, default: rule.default, parse } as Setting<OrAbsent<number, Default>>;
}

/** Checks what was given, and fills in the defaults. */
export function resolveSettings<Table extends SettingsTable>(table: Table, given: object): SettingsOf<Table> {
  const values = new Map(Object.entries(given).filter(([, value]) => value !== undefined));
  for (const name of values.keys()) {
    if (!Object.hasOwn(table, name)) throw unknownName('options', 'setting', name, Object.keys(table));
  }
  const entries = Object.entries(table).map(([name, setting]) => [
    name,
    values.has(name) ? setting.parse(values.get(name), flagOf(name)) : setting.default,
  ]);
  return Object.fromEntries(entries);
}
