// The contract's messages as JSON Schema, by protobuf's JSON mapping.
import { type DescEnum, type DescField, type DescFile, type DescMessage, ScalarType } from '@bufbuild/protobuf';

export type Schema = Record<string, unknown>;

const INTEGER = { type: 'integer' };
const LONG = { type: ['string', 'integer'], format: 'int64' };
const FLOAT = { oneOf: [{ type: 'number' }, { type: 'string', enum: ['NaN', 'Infinity', '-Infinity'] }] };
const SCALARS: Partial<Record<ScalarType, Schema>> = {
  [ScalarType.STRING]: { type: 'string' },
  [ScalarType.BYTES]: { type: 'string', contentEncoding: 'base64' },
  [ScalarType.BOOL]: { type: 'boolean' },
  [ScalarType.DOUBLE]: FLOAT,
  [ScalarType.FLOAT]: FLOAT,
  [ScalarType.INT64]: LONG,
  [ScalarType.UINT64]: LONG,
  [ScalarType.SINT64]: LONG,
};
const WELL_KNOWN: Record<string, Schema> = {
  'google.protobuf.Struct': { type: 'object' },
  'google.protobuf.Value': {},
  'google.protobuf.Timestamp': { type: 'string', format: 'date-time' },
};

/** The numbers of descriptor.proto's fields, by which a file's source information finds a declaration. */
export const PATHS = { message: 4, field: 2, service: 6, method: 2 };

export function commentAt({ proto }: DescFile, ...path: number[]): string | undefined {
  const location = proto.sourceCodeInfo?.location.find((one) => one.leadingComments && `${one.path}` === `${path}`);
  return location?.leadingComments.trim().replace(/\s+/g, ' ');
}

export function referenceTo({ typeName }: DescMessage | DescEnum): Schema {
  return WELL_KNOWN[typeName] ?? { $ref: `#/components/schemas/${typeName}` };
}

function fieldSchema(field: DescField): Schema {
  const named = field.message ?? field.enum;
  const item = named ? referenceTo(named) : (SCALARS[field.scalar as ScalarType] ?? INTEGER);
  if (field.fieldKind === 'list') return { type: 'array', items: item };
  return field.fieldKind === 'map' ? { type: 'object', additionalProperties: item } : item;
}

function messageSchema({ file, fields }: DescMessage, index: number): Schema {
  const properties = fields.map((field, place) => [
    field.jsonName,
    { ...fieldSchema(field), description: commentAt(file, PATHS.message, index, PATHS.field, place) },
  ]);
  const description = commentAt(file, PATHS.message, index);
  return { type: 'object', description, properties: Object.fromEntries(properties), additionalProperties: false };
}

function enumSchema({ values }: DescEnum): Schema {
  return { type: 'string', enum: values.map(({ name }) => name) };
}

/** By their full names. The contract nests no types but the entries of maps. */
export function schemasOf(files: DescFile[]): Record<string, Schema> {
  return Object.fromEntries(
    files.flatMap(({ messages, enums }) => [
      ...messages.map((message, index) => [message.typeName, messageSchema(message, index)]),
      ...enums.map((own) => [own.typeName, enumSchema(own)]),
    ]),
  );
}

export const objectOf = (properties: Record<string, Schema>, required?: string[]): Schema => ({
  type: 'object',
  properties,
  required,
});

export const listOf = (items: Schema): Schema => ({ type: 'array', items });

/** By media type. */
export type Contents = Record<string, Schema>;

export interface Operation {
  id: string;
  tag: string;
  summary?: string;
  description?: string;
  parameters?: object[];
  takes?: Contents;
  gives: Contents;
  error: Schema;
}

export function operationOf({ id, tag, takes, gives, error, ...rest }: Operation): object {
  const content = (types: Contents): object =>
    Object.fromEntries(Object.entries(types).map(([type, schema]) => [type, { schema }]));
  return {
    operationId: id,
    tags: [tag],
    ...rest,
    requestBody: takes && { required: true, content: content(takes) },
    responses: {
      200: { description: 'Success.', content: content(gives) },
      default: { description: 'The cause of a failure.', content: content({ 'application/json': error }) },
    },
  };
}
