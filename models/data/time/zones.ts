import { invalidInput, quote } from '../../support/errors.js';
import { DAY, formatClock, formatDate, HOUR, MINUTE, SECOND } from './civil.js';

/** Gives the milliseconds that a zone's clocks are ahead of UTC at an instant. */
export type ZoneOffsets = (instant: number) => number;

const OFFSET = /^(?:UTC|GMT)?([+-])(\d\d?)(?::?([0-5]\d))?(?::(\d\d))?$/i;
const MOST_CACHED_ZONES = 256;
const MOST_CACHED_DAYS = 40_000;
const LAST_DATE = 8.64e15;
const zones = new Map<string, ZoneOffsets>();

/** Reads `Z`, `UTC`, `+01:00`, `-0500` and the like. */
export function parseOffset(text: string): number | undefined {
  if (/^(?:Z|UTC|GMT)$/i.test(text)) return 0;
  const match = OFFSET.exec(text);
  if (!match || Number(match[2]) > 18) return undefined;
  const size = Number(match[2]) * HOUR + Number(match[3] ?? 0) * MINUTE + Number(match[4] ?? 0) * SECOND;
  return match[1] === '-' ? 0 - size : size;
}

function formatOffset(offset: number): string {
  if (offset === 0) return 'Z';
  return (offset < 0 ? '-' : '+') + formatClock(Math.abs(offset)).slice(0, offset % MINUTE === 0 ? 5 : 8);
}

function namedZone(zone: string): ZoneOffsets {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat('en-US', { timeZone: zone, timeZoneName: 'longOffset' });
  } catch {
    const choices = 'give an IANA name such as "Europe/Berlin", or an offset such as "+01:00"';
    throw invalidInput('time_zone (--time-zone)', `unknown zone ${quote(zone)}; ${choices}`);
  }
  const lookUp = (instant: number): number => {
    if (!(Math.abs(instant) <= LAST_DATE)) return 0;
    const text = format.format(instant);
    return parseOffset(text.slice(text.lastIndexOf('GMT'))) ?? 0;
  };
  // A look-up costs microseconds, so each midnight's is kept, and only a day on which the clocks change needs more.
  const midnights = new Map<number, number>();
  const atMidnight = (day: number): number => {
    let offset = midnights.get(day);
    if (offset === undefined) {
      if (midnights.size >= MOST_CACHED_DAYS) midnights.clear();
      offset = lookUp(day * DAY);
      midnights.set(day, offset);
    }
    return offset;
  };
  return (instant) => {
    const day = Math.floor(instant / DAY);
    const offset = atMidnight(day);
    return offset === atMidnight(day + 1) ? offset : lookUp(instant);
  };
}

/** Throws for an unknown zone. */
export function zoneOffsets(zone: string): ZoneOffsets {
  let offsets = zones.get(zone);
  if (!offsets) {
    const fixed = parseOffset(zone);
    offsets = fixed === undefined ? namedZone(zone) : (): number => fixed;
    if (zones.size >= MOST_CACHED_ZONES) zones.clear();
    zones.set(zone, offsets);
  }
  return offsets;
}

/** What the zone's clocks show at an instant, written as if in UTC. */
export function wallTime(instant: number, zone: string | undefined): number {
  return zone === undefined ? instant : instant + zoneOffsets(zone)(instant);
}

/** The instant at which the clocks show `wall`. One that they show twice is the first; one they skip moves forward. */
export function instantOf(wall: number, zone: string | undefined, repeated: 'first' | 'second' = 'first'): number {
  if (zone === undefined) return wall;
  const offsets = zoneOffsets(zone);
  const before = offsets(wall - DAY);
  const after = offsets(wall + DAY);
  if (before === after || offsets(wall - after) !== after) return wall - before;
  return repeated === 'first' && offsets(wall - before) === before ? wall - before : wall - after;
}

/** ISO 8601. Midnight is the date alone unless `withClock` is set, which is the default for a time with a zone. */
export function formatTime(time: number, zone?: string, withClock = zone !== undefined): string {
  const wall = wallTime(time, zone);
  const days = Math.floor(wall / DAY);
  if (!withClock && wall === days * DAY) return formatDate(days);
  return `${formatDate(days)}T${formatClock(wall - days * DAY)}${zone === undefined ? '' : formatOffset(wall - time)}`;
}

/** One zone for each widely used set of daylight-saving rules. */
const COMMON_ZONES = [
  ...['London', 'Berlin', 'Helsinki'].map((city) => `Europe/${city}`),
  ...['New_York', 'Chicago', 'Denver', 'Los_Angeles', 'Anchorage', 'Halifax', 'St_Johns'].map((c) => `America/${c}`),
  ...['Santiago', 'Sao_Paulo', 'Mexico_City'].map((city) => `America/${city}`),
  ...['Australia/Sydney', 'Australia/Adelaide', 'Pacific/Auckland', 'Asia/Jerusalem', 'Africa/Cairo'],
];

/** A zone whose clocks agree with every one of these offsets (NaN for none), or else UTC. */
export function zoneFitting(instants: Float64Array, offsets: Float64Array): string {
  const first = offsets.find((offset) => !Number.isNaN(offset)) ?? 0;
  if (offsets.every((offset) => Number.isNaN(offset) || offset === first)) {
    return first === 0 ? 'UTC' : formatOffset(first);
  }
  const fits = (zone: string): boolean => {
    const offsetAt = zoneOffsets(zone);
    return offsets.every((offset, i) => Number.isNaN(offset) || offsetAt(instants[i]) === offset);
  };
  return COMMON_ZONES.find(fits) ?? 'UTC';
}
