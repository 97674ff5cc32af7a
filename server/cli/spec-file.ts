import protobuf from 'protobufjs';
import { invalidInput, isJsonObject, type Json, quote, readSettingsFile, unknownName } from '../../models/index.js';
import { loadContract } from '../../proto/contract.js';

const FREE_FORM = ['.google.protobuf.Struct', '.google.protobuf.Value'];
const SCALAR_CHECKS: Record<string, [expected: string, test: (value: Json) => boolean]> = {
  string: ['text', (value) => typeof value === 'string'],
  bool: ['true or false', (value) => typeof value === 'boolean'],
  double: ['a number', (value) => typeof value === 'number'],
  int32: ['a whole number', (value) => typeof value === 'number' && (value | 0) === value],
  uint32: ['a whole number from 0', (value) => typeof value === 'number' && value >>> 0 === value],
};

const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

function checkValue(field: protobuf.Field, value: Json, path: string): unknown {
  const type = field.resolvedType;
  if (type instanceof protobuf.Type) {
    if (type.name === 'Struct' && !isJsonObject(value)) throw invalidInput(path, `must be a map, got ${quote(value)}`);
    return FREE_FORM.includes(type.fullName) ? value : checkMessage(type, value, path);
  }
  const check = SCALAR_CHECKS[field.type];
  if (check && !check[1](value)) throw invalidInput(path, `must be ${check[0]}, got ${quote(value)}`);
  return value;
}

/** The encoder drops unknown fields and coerces wrong types in silence, so both are caught here. */
function checkMessage(type: protobuf.Type, given: Json, path: string): object {
  if (!isJsonObject(given)) throw invalidInput(path, `must be a map of fields, got ${quote(given)}`);
  const fields = new Map(type.fieldsArray.map((field) => [snakeCase(field.name), field]));
  const entries = Object.entries(given).flatMap(([name, value]) => {
    const field = fields.get(snakeCase(name).replaceAll('-', '_'));
    if (!field) throw unknownName(path, 'field', name, fields.keys());
    if (value === null) return [];
    const check = (item: Json): unknown => checkValue(field, item, `${path}, ${name}`);
    return [[field.name, field.repeated ? (Array.isArray(value) ? value : [value]).map(check) : check(value)]];
  });
  return Object.fromEntries(entries);
}

/** Reads a JSON or YAML file that holds fields of the named request, in snake_case or camelCase. */
export async function readSpecFile<Request>(path: string | undefined, message: string): Promise<Partial<Request>> {
  if (!path) return {};
  return checkMessage(loadContract().root.lookupType(`fitserve.v1.${message}`), await readSettingsFile(path), path);
}
