import { EventEmitter } from 'node:events';
import { readdirSync } from 'node:fs';
import type { ServiceDefinition, UntypedServiceImplementation } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { ReflectionService } from '@grpc/reflection';
import { protoPath as healthProto } from 'grpc-health-check';
import { PROTO_ROOT } from '../../clients/typescript/contract.js';
import { bidirectional, type Service } from './service.js';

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

function describeContract(services: string[]): ReflectionService {
  const files = readdirSync(PROTO_ROOT, { recursive: true, encoding: 'utf8' }).filter((file) =>
    file.endsWith('.proto'),
  );
  const definition = loadSync([...files, healthProto], { includeDirs: [PROTO_ROOT], keepCase: true });
  return new ReflectionService(definition, { services });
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
