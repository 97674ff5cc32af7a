import { EventEmitter } from 'node:events';
import { readFileSync } from 'node:fs';
import type { ServiceDefinition, UntypedServiceImplementation } from '@grpc/grpc-js';
import { type AnyDefinition, loadSync, type ProtobufTypeDefinition } from '@grpc/proto-loader';
import { ReflectionService } from '@grpc/reflection';
import { protoPath as healthProto } from 'grpc-health-check';
import descriptor from 'protobufjs/ext/descriptor/index.js';
import { builtFile } from '../../process/package.js';
import { bidirectional, type Service } from '../service.js';

const METHOD = 'ServerReflectionInfo';

interface Version {
  definition: ServiceDefinition;
  answer(request: object): object;
}

/** The library adds stream handlers to a server, and each of them answers a request as soon as it gets it. */
function versionsOf(reflection: ReflectionService): Version[] {
  const versions: Version[] = [];
  reflection.addToServer({
    addService(definition: ServiceDefinition, handlers: UntypedServiceImplementation): void {
      let reply = {};
      const stream = Object.assign(new EventEmitter(), { write: (message: object) => (reply = message) });
      (handlers[METHOD] as (call: unknown) => void)(stream);
      const answer = (request: object): object => {
        stream.emit('data', request);
        return reply;
      };
      versions.push({ definition, answer });
    },
  });
  return versions;
}

/** proto-loader misnames the entry type of a map, which strict clients refuse. */
function healthDescriptor(): Uint8Array {
  const [bytes] = (loadSync(healthProto)['grpc.health.v1.HealthCheckRequest'] as ProtobufTypeDefinition)
    .fileDescriptorProtos;
  const file = descriptor.FileDescriptorProto.decode(bytes) as descriptor.IFileDescriptorProto;
  for (const { nestedType = [], field = [] } of file.messageType ?? []) {
    for (const entry of nestedType.filter(({ options, name }) => options?.mapEntry && !name?.endsWith('Entry'))) {
      for (const user of field.filter(({ typeName }) => typeName === entry.name)) user.typeName += 'Entry';
      entry.name += 'Entry';
    }
  }
  return descriptor.FileDescriptorProto.encode(file).finish();
}

/** The contract's descriptors come from the build, with their imports, JSON names and comments. */
function describeContract(services: string[]): ReflectionService {
  const set = descriptor.FileDescriptorSet.decode(readFileSync(builtFile('contract.binpb')));
  const files = (set as unknown as descriptor.IFileDescriptorSet).file.map((file) =>
    descriptor.FileDescriptorProto.encode(file).finish(),
  );
  const contract = { fileDescriptorProtos: [...files, healthDescriptor()] } as AnyDefinition;
  return new ReflectionService({ contract }, { services });
}

/** Both versions of server reflection. The descriptors are made at the first call, so that they delay no start. */
export function reflectionServices(services: Service[]): Service[] {
  let described: Version[] | undefined;
  return versionsOf(new ReflectionService({})).map(({ definition }, index) => ({
    name: definition[METHOD].path.split('/')[1],
    codecs: definition,
    methods: {
      [METHOD]: bidirectional('predict', async function* (requests: AsyncIterable<object>) {
        described ??= versionsOf(describeContract(services.map(({ name }) => name)));
        for await (const request of requests) yield described[index].answer(request);
      }),
    },
  }));
}
