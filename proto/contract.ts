import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { fromJSON, type Options, type PackageDefinition, type ServiceDefinition } from '@grpc/proto-loader';
import protobuf from 'protobufjs';

const PACKAGE_ROOT = new URL(import.meta.url.endsWith('.ts') ? '../' : '../../', import.meta.url);

/** The folder that holds the .proto files. */
export const PROTO_ROOT = fileURLToPath(new URL('proto', PACKAGE_ROOT));

/** These must agree with the options that the build generates the types with. */
export const LOADER_OPTIONS: Options = { longs: Number, enums: String, defaults: true, oneofs: true };

interface Contract {
  /** Every message of fitserve.v1, for reflection over its fields. */
  root: protobuf.Root;
  definition: PackageDefinition;
}

let contract: Contract | undefined;

/** Parses fitserve.v1 once. */
export function loadContract(): Contract {
  if (!contract) {
    const root = new protobuf.Root();
    root.resolvePath = (_origin, target): string => join(PROTO_ROOT, target);
    root.loadSync(readdirSync(join(PROTO_ROOT, 'fitserve/v1')).map((file) => `fitserve/v1/${file}`)).resolveAll();
    contract = { root, definition: fromJSON(root.toJSON(), LOADER_OPTIONS) };
  }
  return contract;
}

/** For a name such as `JobService`. */
export function serviceDefinition(service: string): ServiceDefinition {
  return loadContract().definition[`fitserve.v1.${service}`] as ServiceDefinition;
}

/**
 * With this header, an upload counts as whole only if its last message is empty. Node ends a stream normally just
 * before it cancels it, so without the mark a server could take an abandoned upload for a short one.
 */
export const MARKED_END_HEADER = 'fitserve-marked-end';
