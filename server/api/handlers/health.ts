import { once } from 'node:events';
import { service as definition } from 'grpc-health-check';
import { FitserveError, listChoices, quote } from '../../../models/index.js';
import { type Service, serverStream, unary } from '../service.js';

/** A probe that names this service asks whether the process lives, and gets SERVING during a drain too. */
const LIVENESS = 'liveness';

/** The standard health service. `draining` aborts when the server stops being ready. */
export function healthService(services: Service[], draining: AbortSignal): Service {
  const names = ['', LIVENESS, ...services.map(({ name }) => name)];
  const statusOf = (name: string): { status: string } => {
    if (!names.includes(name)) return { status: 'SERVICE_UNKNOWN' };
    return { status: draining.aborted && name !== LIVENESS ? 'NOT_SERVING' : 'SERVING' };
  };
  return {
    name: 'grpc.health.v1.Health',
    codecs: definition,
    methods: {
      Check: unary('public', ({ service }: { service: string }) => {
        if (names.includes(service)) return statusOf(service);
        throw new FitserveError('not-found', `unknown service ${quote(service)}; valid choices: ${listChoices(names)}`);
      }),
      List: unary('public', () => ({ statuses: Object.fromEntries(names.map((name) => [name, statusOf(name)])) })),
      Watch: serverStream('public', async function* ({ service }: { service: string }, { signal }) {
        const first = statusOf(service);
        yield first;
        if (!draining.aborted) await once(draining, 'abort', { signal });
        if (statusOf(service).status !== first.status) yield statusOf(service);
        if (!signal.aborted) await once(signal, 'abort');
      }),
    },
  };
}
