import type { CallOptions, Connection } from './connection.js';
import type { PredictRequest, PredictResponse } from './messages.js';

/** Streams requests and replies. After a dropped connection, the requests with no reply yet are sent again. */
export async function* predictStream(
  connection: Connection,
  requests: Iterable<PredictRequest> | AsyncIterable<PredictRequest>,
  options: CallOptions,
): AsyncGenerator<PredictResponse> {
  const source = (async function* (): AsyncGenerator<PredictRequest> {
    yield* requests;
  })();
  // On the wire each request has a number of its own, since the caller's ids may be missing or repeated.
  const unanswered = new Map<string, PredictRequest>();
  let count = 0;
  let attempt = 0;
  // A request pulled for a connection that has dropped meanwhile must go to the next one.
  let pulled: Promise<IteratorResult<PredictRequest>> | undefined;

  async function* outgoing(ownAttempt: number): AsyncGenerator<PredictRequest> {
    for (const [id, request] of [...unanswered]) yield { ...request, id };
    while (ownAttempt === attempt) {
      pulled ??= source.next();
      const next = await pulled;
      if (next.done || ownAttempt !== attempt) return;
      pulled = undefined;
      const id = String(count++);
      unanswered.set(id, next.value);
      yield { ...next.value, id };
    }
  }

  const retrier = connection.retrier(options);
  try {
    for (;;) {
      try {
        const replies = connection.stream<PredictResponse>(
          'PredictionService.PredictStream',
          outgoing(attempt),
          options,
        );
        for await (const reply of replies) {
          retrier.progressed();
          const id = unanswered.get(reply.id)?.id ?? '';
          unanswered.delete(reply.id);
          yield { ...reply, id };
        }
        return;
      } catch (error) {
        attempt++;
        await retrier.after(error);
      }
    }
  } finally {
    attempt++;
    void source.return(undefined);
  }
}
