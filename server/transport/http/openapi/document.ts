import type { DescService } from '@bufbuild/protobuf';
import type { Service } from '../../../api/service.js';
import { packageFacts } from '../../../process/package.js';
import { loadProtoJson } from '../proto-json.js';
import { otherPaths } from './other-paths.js';
import {
  type Contents,
  commentAt,
  objectOf,
  operationOf,
  PATHS,
  referenceTo,
  type Schema,
  schemasOf,
} from './schemas.js';

const ERROR = objectOf({ code: { type: 'string' }, message: { type: 'string' } });
const NOTES = {
  unary: '',
  'server-stream': ' The reply has a line for each message. A failure after the first is a last line, {"failure": …}.',
  'client-stream': ' Each message is in a Connect envelope.',
  bidirectional: ' Each message is in a Connect envelope.',
};

function servicePaths({ file, name, typeName, methods }: DescService, service: Service): [string, object][] {
  const index = file.services.findIndex((other) => other.name === name);
  return methods.map((method, place) => {
    const { kind, access } = service.methods[method.name];
    const contents = (schema: Schema, plainType: string): Contents => ({
      [kind === 'unary' ? 'application/json' : kind === 'server-stream' ? plainType : 'application/connect+json']:
        schema,
    });
    const post = operationOf({
      id: `${name}_${method.name}`,
      tag: name,
      summary: commentAt(file, PATHS.service, index, PATHS.method, place),
      description: `Needs the ${access} role.${NOTES[kind]}`,
      takes: contents(referenceTo(method.input), 'application/json'),
      gives: contents(referenceTo(method.output), 'application/x-ndjson'),
      error: ERROR,
    });
    return [`/${typeName}/${method.name}`, { post }];
  });
}

async function describe(contract: Service[]): Promise<object> {
  const json = await loadProtoJson();
  const { registry } = json;
  const { version, description } = packageFacts();
  const scalarsOf = (message: string): string[] => json.queryFields(`fitserve.v1.${message}`).map(({ name }) => name);
  const paths = contract.flatMap((service) => servicePaths(registry.getService(service.name) as DescService, service));
  return {
    openapi: '3.1.0',
    info: { title: 'fitserve', version, description },
    security: [{ token: [] }, {}],
    paths: Object.fromEntries([...otherPaths(scalarsOf), ...paths]),
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer' } },
      schemas: schemasOf([...registry.files].filter(({ proto }) => proto.package === 'fitserve.v1')),
    },
  };
}

let document: Promise<object> | undefined;

/** OpenAPI 3.1, from the descriptors that reflection serves, so it cannot fall behind the contract. */
export function openApiDocument(contract: Service[]): Promise<object> {
  document ??= describe(contract);
  return document;
}
