// The calendar in integer arithmetic, by Howard Hinnant's `civil_from_days`.
import type { DateEncoding, DateField } from '../../../data/features/encoders.js';
import { DAY, HOUR, MINUTE } from '../../../data/time/civil.js';
import { zoneOffsets } from '../../../data/time/zones.js';
import type { GraphBuilder, Value } from '../../../engine/onnx/builder.js';

/** A zone's changes of clocks are listed for these years. Beyond them the nearest offset holds. */
const ZONE_YEARS = [1900, 2100];
const LAST_DATE = 8.64e15;
/** From 1 March of the year 0 to 1970, and in 400 years. */
const DAYS = { toEpoch: 719_468, ofEra: 146_097 };

function clockChanges(zone: string): { starts: number[]; offsets: number[] } {
  const offsetAt = zoneOffsets(zone);
  const [first, last] = ZONE_YEARS.map((year) => Date.UTC(year, 0));
  const [starts, offsets] = [[-Infinity], [offsetAt(first)]];
  for (let day = first; day < last; day += DAY) {
    if (offsetAt(day + DAY) === offsets.at(-1)) continue;
    let [before, after] = [day, day + DAY];
    while (after - before > 1) {
      const middle = Math.floor((before + after) / 2);
      if (offsetAt(middle) === offsets.at(-1)) before = middle;
      else after = middle;
    }
    starts.push(after);
    offsets.push(offsetAt(day + DAY));
  }
  return { starts, offsets };
}

/** Finds each instant's offset by binary search. */
function wallTimes(graph: GraphBuilder, instants: Value, zone: string): Value {
  const { starts, offsets } = clockChanges(zone);
  if (starts.length === 1) return graph.op('Add', [instants, offsets[0]]);
  const size = 2 ** Math.ceil(Math.log2(starts.length));
  const padded = graph.numbers(Array.from({ length: size }, (_, i) => starts[i] ?? Infinity));
  let place = graph.integers([0], []);
  for (let step = size / 2; step >= 1; step /= 2) {
    const further = graph.op('Add', [place, BigInt(step)]);
    place = graph.op('Where', [graph.op('Less', [instants, graph.op('Gather', [padded, further])]), place, further]);
  }
  return graph.op('Add', [instants, graph.op('Gather', [graph.numbers(offsets), place])]);
}

/** The encoding's calendar fields, from milliseconds since 1970. */
export function dateFields(graph: GraphBuilder, times: Value, encoding: DateEncoding): Value[] {
  const { fields, zone, firstMonth = 0 } = encoding;
  if (fields.length === 0) return [];
  const [add, sub, mul, div, mod] = ['Add', 'Sub', 'Mul', 'Div', 'Mod'].map(
    (name) =>
      (a: Value, b: Value | number): Value =>
        graph.op(name, [a, typeof b === 'number' ? BigInt(b) : b]),
  );
  const real = (value: Value): Value => graph.cast(value, 'float64');
  const valid = graph.op('Less', [graph.op('Abs', [times]), LAST_DATE]);
  const instants = graph.op('Where', [valid, times, 0]);
  const wall = graph.cast(zone === undefined ? instants : wallTimes(graph, instants, zone), 'int64');
  const clock = mod(wall, DAY);
  const days = div(sub(wall, clock), DAY);
  const ofEra = mod(add(days, DAYS.toEpoch), DAYS.ofEra);
  const year = div(sub(add(sub(ofEra, div(ofEra, 1_460)), div(ofEra, 36_524)), div(ofEra, DAYS.ofEra - 1)), 365);
  const ofYear = sub(ofEra, sub(add(mul(year, 365), div(year, 4)), div(year, 100)));
  const fromMarch = div(add(mul(ofYear, 5), 2), 153);
  const made: Record<DateField, () => Value> = {
    month: () => real(mod(add(fromMarch, 14 - firstMonth), 12)),
    day: () => real(add(sub(ofYear, div(add(mul(fromMarch, 153), 2), 5)), 1)),
    weekday: () => real(mod(add(days, 3), 7)),
    hour: () => graph.op('Add', [real(div(clock, HOUR)), graph.op('Div', [real(mod(div(clock, MINUTE), 60)), 60])]),
  };
  return fields.map((field) => graph.op('Where', [valid, made[field](), Number.NaN]));
}
