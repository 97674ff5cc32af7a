// Requests generated from the contract's own message types.
import fc from 'fast-check';
import protobuf from 'protobufjs';

const DEEPEST = 3;

const WORDS = [
  ...['', ' ', '0', '-1', '1e999', 'NaN', 'null', 'true', '*', 'a.b', 'a[0]', 'é\u{1F600}', 'a\0b', 'x'.repeat(5000)],
  ...['__proto__', 'constructor', 'toString', '$', `'"; --`, '../x', '%s', '<b>', '=1+1', '\n'],
  ...['spare', 'spare@1', 'spare@prod', 'spare@', 'spare@99999999999', '0'.repeat(24)],
  ...['x', 'z', 'label', 'colour', 'price', 'size', 'id', 'time', 'mean', 'prediction', '0.5'],
  ...['2020-01-01', '2020-02-30', '0000-00-00', '9999-12-31T23:59:59+14:00', '999999999999999', 'Europe/Berlin'],
  ...['D', 'h', 'B', 'W-SUN', 'ME', 'step', '1000000000YS', '1000000000D', '1000000000h', '2ms', 'sum', 'wide', 'long'],
  ...['number', 'text', 'time', 'list', 'bytes', 'boolean', 'FP16', 'INT64', 'BYTES', 'BOOL'],
  ...['csv', 'json', 'parquet', 'arrow', 'xlsx', 'utf-16le', ';', ',', 'onnx', 'archive'],
  ...['forecasting', 'regression', 'binary', 'multiclass', 'quantile', 'matching', 'reconstruction'],
  ...['naive', 'linear', 'rmse', 'f1', 'WQL', 'MSIS', 'points', 'grid', 'tpe', 'gp', 'asha', 'hyperband', 'pbt'],
  ...['float', 'int', 'choice', 'summary', 'leaks', 'shift', 'correlations'],
  ...['values', 'start', 'horizon', 'samples', 'quantiles', 'classification', 'file:1/model.onnx'],
];

const text = fc.oneof({ weight: 6, arbitrary: fc.constantFrom(...WORDS) }, fc.string({ unit: 'binary', maxLength: 8 }));
const unsigned = fc.oneof(fc.nat(4), fc.constantFrom(30, 1000, 2 ** 31 - 1, 2 ** 32 - 1));
const signed = fc.oneof(fc.integer({ min: -2, max: 4 }), fc.constantFrom(30, -30, 1000, 2 ** 31 - 1, -(2 ** 31)));
const EXTREMES = [Number.NaN, Infinity, -Infinity, Number.MAX_VALUE, -1e300, 1e18, Number.MIN_VALUE, -0, 0.5, 0.999];
const double = fc.oneof(signed, fc.constantFrom(...EXTREMES));
const SCALARS = {
  string: text,
  bool: fc.boolean(),
  bytes: fc.uint8Array({ maxLength: 24 }),
  double,
  float: double,
  int64: fc.oneof(signed, fc.constantFrom('9223372036854775807', '-9223372036854775808')),
  int32: signed,
  sint32: signed,
  uint32: unsigned,
  uint64: fc.oneof(unsigned, fc.constant('18446744073709551615')),
};

const few = (item) => fc.array(item, { maxLength: 3 });
const mapOf = (item) => few(fc.tuple(text, item)).map(Object.fromEntries);
const leaf = fc.oneof(double, text, fc.boolean(), fc.constant(null));
const json = fc.oneof({ weight: 4, arbitrary: leaf }, few(leaf), mapOf(leaf), few(mapOf(leaf)));
const WELL_KNOWN = { '.google.protobuf.Struct': mapOf(json), '.google.protobuf.Value': json };

function itemOf({ type, resolvedType }: protobuf.Field, depth: number) {
  if (resolvedType instanceof protobuf.Enum)
    return fc.oneof(fc.constantFrom(...Object.keys(resolvedType.values)), signed);
  if (!resolvedType) return SCALARS[type];
  return WELL_KNOWN[resolvedType.fullName] ?? messageOf(resolvedType, depth + 1);
}

function fieldOf(field: protobuf.Field, depth: number) {
  const item = itemOf(field, depth);
  return field.map ? mapOf(item) : field.repeated ? few(item) : item;
}

/** Any message of the type, with any of its fields set. */
export function messageOf(type: protobuf.Type, depth = 0) {
  const fields = depth > DEEPEST ? [] : type.fieldsArray;
  const model = Object.fromEntries(fields.map((field) => [field.name, fieldOf(field, depth)]));
  return fc.record(model, { requiredKeys: [], noNullPrototype: true });
}

const within = (object, key: string, changes) =>
  changes.map((one) => one.map((value) => ({ ...object, [key]: value })));

function listChanges(list: unknown[], itemChanges) {
  const places = [...new Set([0, list.length - 1])].filter((index) => index in list);
  const resized = fc.constantFrom([], list.slice(0, 1), list.slice(1), [...list, ...list]);
  const changed = places.flatMap((index) =>
    itemChanges(list[index]).map((one) => one.map((item) => list.with(index, item))),
  );
  return [resized, ...changed];
}

function jsonChanges(value) {
  if (typeof value !== 'object' || value === null) return [typeof value === 'number' ? fc.oneof(double, json) : json];
  return [json, ...(Array.isArray(value) ? listChanges(value, jsonChanges) : structChanges(value))];
}

function structChanges(struct: object) {
  const added = fc.tuple(text, json).map(([key, value]) => ({ ...struct, [key]: value }));
  return [added, ...Object.entries(struct).flatMap(([key, value]) => within(struct, key, jsonChanges(value)))];
}

function itemChanges(field: protobuf.Field, item) {
  const { resolvedType } = field;
  if (resolvedType?.fullName === '.google.protobuf.Struct') return structChanges(item);
  if (item instanceof Uint8Array) return [damaged(item)];
  const isMessage = resolvedType instanceof protobuf.Type && !WELL_KNOWN[resolvedType.fullName];
  return isMessage ? messageChanges(resolvedType, item) : [itemOf(field, DEEPEST - 1)];
}

function messageChanges(type: protobuf.Type, message: object) {
  return type.fieldsArray.flatMap((field) => {
    const value = message[field.name];
    if (value === undefined || field.map) return within(message, field.name, [fieldOf(field, DEEPEST - 1)]);
    const changes = field.repeated ? listChanges(value, (item) => itemChanges(field, item)) : itemChanges(field, value);
    return within(message, field.name, [fc.constant(undefined), ...changes]);
  });
}

/** The bytes with one of them changed, or cut short. */
export function damaged(bytes: Uint8Array) {
  const place = fc.noBias(fc.nat(bytes.length - 1));
  const changed = fc.tuple(place, fc.nat(255)).map(([index, byte]) => bytes.with(index, byte));
  return fc.oneof(
    { weight: 4, arbitrary: changed },
    place.map((end) => bytes.subarray(0, end)),
  );
}

/** The message with one field, at any depth, added, removed or changed. */
export function spoiled(type: protobuf.Type, message: object) {
  return fc.oneof(...messageChanges(type, message));
}

/** The JSON value with one part, at any depth, added, removed or changed. */
export function spoiledJson(value) {
  return fc.oneof(...jsonChanges(value));
}
