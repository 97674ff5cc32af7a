// Compares the offsets of models/data/time/zones.ts, and their cost, with those of three libraries. After a build:
//   npm install --prefix FOLDER luxon @date-fns/tz temporal-polyfill && node bench/peers/time-zones.mjs FOLDER
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { zoneOffsets } from '../../dist/models/data/time/zones.js';

const load = createRequire(resolve(process.argv[2], 'package.json'));
const [{ IANAZone }, { tzOffset }, { Temporal }] = ['luxon', '@date-fns/tz', 'temporal-polyfill'].map((name) =>
  load(name),
);
const ZONES = ['Europe/Berlin', 'America/Santiago', 'Australia/Lord_Howe'];
const HOURS = Array.from({ length: 26_304 }, (_, hour) => Date.UTC(2022, 0, 1, hour));

const READERS = {
  fitserve: (zone, time) => zoneOffsets(zone)(time),
  '@date-fns/tz': (zone, time) => tzOffset(zone, new Date(time)) * 60_000,
  luxon: (zone, time) => IANAZone.create(zone).offset(time) * 60_000,
  'temporal-polyfill': (zone, time) =>
    Temporal.Instant.fromEpochMilliseconds(time).toZonedDateTimeISO(zone).offsetNanoseconds / 1e6,
};

// The first use of Intl loads its data, whoever makes it.
new Intl.DateTimeFormat('en-US', { timeZone: ZONES[0] }).format(0);
let ours;
for (const [name, read] of Object.entries(READERS)) {
  const start = process.cpuUsage();
  const offsets = ZONES.flatMap((zone) => HOURS.map((time) => read(zone, time)));
  const { user, system } = process.cpuUsage(start);
  ours ??= offsets;
  const differing = offsets.filter((offset, i) => offset !== ours[i]).length;
  console.log(
    `${name}: ${((user + system) / offsets.length).toFixed(1)} µs of CPU a time, ${differing} of ${offsets.length} differ`,
  );
}
