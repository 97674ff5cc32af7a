/** For each kind of quantity, the size of each unit and its spellings. */
const SIZES: Record<string, [size: number, spellings: string][]> = {
  time: [
    [1e-9, 'ns'],
    [1e-6, 'us µs μs'],
    [1e-3, 'ms msec'],
    [1, 's sec secs second seconds sek'],
    [60, 'min mins minute minutes minuten minutos'],
    [3600, 'h hr hrs hour hours std stunden heures horas'],
    [86_400, 'd day days tag tage jour jours día días'],
    [604_800, 'wk week weeks'],
  ],
  mass: [
    [1e-6, 'mg'],
    [1e-3, 'g gram grams'],
    [1, 'kg kgs kilo kilos'],
    [1e3, 't tonne tonnes'],
    [0.028349523125, 'oz'],
    [0.45359237, 'lb lbs pound pounds'],
  ],
  length: [
    [1e-3, 'mm'],
    [1e-2, 'cm'],
    [1, 'm'],
    [1e3, 'km kms'],
    [0.0254, 'in inch inches'],
    [0.3048, 'ft feet'],
    [0.9144, 'yd'],
    [1609.344, 'mi mile miles'],
  ],
  area: [
    [1, 'm² sqm qm'],
    [1e4, 'ha'],
    [1e6, 'km²'],
    [0.09290304, 'ft² sqft'],
  ],
  volume: [
    [1e-3, 'ml cc cm³'],
    [1e-2, 'cl'],
    [1, 'l'],
    [1e3, 'm³'],
  ],
  speed: [
    [1, 'm/s'],
    [1 / 3.6, 'km/h kmh kph'],
    [0.44704, 'mph'],
  ],
  power: [
    [1, 'W'],
    [1e3, 'kW'],
    [1e6, 'MW'],
    [1e9, 'GW'],
  ],
  energy: [
    [1, 'Wh'],
    [1e3, 'kWh'],
    [1e6, 'MWh'],
    [1e9, 'GWh'],
  ],
  temperature: [
    [1, '°C ℃ degC'],
    [5 / 9, '°F ℉ degF'],
  ],
};
const FAHRENHEIT_AT_FREEZING = 32;

interface Unit {
  kind: string;
  size: number;
  /** What the unit reads where its kind's base unit reads 0. */
  zero: number;
}

const UNITS = new Map<string, Unit>(
  Object.entries(SIZES).flatMap(([kind, units]) =>
    units.flatMap(([size, spellings]) => {
      const zero = kind === 'temperature' && size !== 1 ? FAHRENHEIT_AT_FREEZING : 0;
      return spellings.split(' ').map((spelling): [string, Unit] => [spelling, { kind, size, zero }]);
    }),
  ),
);

/** Case tells `M` from `m`, but not `KG` from `kg`. */
function unitNamed(name: string): Unit | undefined {
  const bare = name.replace(/\.$/, '');
  return UNITS.get(bare) ?? (bare.length > 1 || bare === 'L' ? UNITS.get(bare.toLowerCase()) : undefined);
}

export const isUnit = (name: string): boolean => unitNamed(name) !== undefined;
export const isTimeUnit = (name: string): boolean => unitNamed(name)?.kind === 'time';

/** Undefined when the two do not measure one thing. A unit that is not known here converts to itself alone. */
export function unitConverter(from: string, to: string): ((value: number) => number) | undefined {
  const [given, wanted] = [unitNamed(from), unitNamed(to)];
  if (from === to || (!given && !wanted && from.length > 2 && from.toLowerCase() === to.toLowerCase()))
    return (value) => value;
  if (!given || given.kind !== wanted?.kind) return undefined;
  return (value) => Number((((value - given.zero) * given.size) / wanted.size + wanted.zero).toPrecision(15));
}

const MAGNITUDES = new Map(
  Object.entries({
    'k K thousand Tsd тыс 千': 1e3,
    '万 萬 만': 1e4,
    lakh: 1e5,
    'm M MM mn mln million Million Mio млн': 1e6,
    'crore Cr': 1e7,
    '億 亿 억': 1e8,
    'B bn Bn billion Billion Mrd Md млрд': 1e9,
    'T tn trillion Trillion': 1e12,
  }).flatMap(([spellings, size]) => spellings.split(' ').map((spelling) => [spelling, size] as const)),
);

/** What the `M` of `1.8M` multiplies by. */
export function magnitudeOf(suffix: string): number | undefined {
  return MAGNITUDES.get(suffix.replace(/\.$/, ''));
}
