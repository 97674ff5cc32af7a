/** One stream may have this many requests between reading and answering. */
const WINDOW = 256;
/** A request counts once more for each this many bytes of it and its reply, so that the window bounds memory too. */
const BYTES_PER_PLACE = 64 * 1024;
/** On its way out, a reply is held as a prediction, as a message, as bytes and as a frame. */
const REPLY_COPIES = 4;

/** What to reckon for the reply of a model that has yet to be looked up. With sample paths, there is no telling. */
export function unknownReplyBytes(samples: number): number {
  return samples > 0 ? (WINDOW * BYTES_PER_PLACE) / REPLY_COPIES : BYTES_PER_PLACE;
}

/** A decoded request that knows how long it was on the wire. */
export interface Sized {
  wireBytes?: number;
}

/**
 * Works on many requests of a stream at once, and gives each reply as soon as it is ready. Reading stops while the
 * window is full, so a client that does not read its replies is made to wait. `answer` must not reject. When
 * `requests` fails, the replies that are due still come first.
 */
export async function* answerEach<Request extends Sized, Reply>(
  requests: AsyncIterable<Request>,
  answer: (request: Request) => Promise<Reply>,
  replyBytes: (request: Request) => number,
): AsyncGenerator<Reply> {
  let ready: { reply: Reply; places: number }[] = [];
  let used = 0;
  let reading = true;
  let abandoned = false;
  let wakeReader = (): void => {};
  let wakeWriter = (): void => {};

  const read = async (): Promise<void> => {
    try {
      for await (const request of requests) {
        const bytes = (request.wireBytes ?? 0) + REPLY_COPIES * replyBytes(request);
        const places = bytes < WINDOW * BYTES_PER_PLACE ? 1 + Math.floor(Math.max(0, bytes) / BYTES_PER_PLACE) : WINDOW;
        used += places;
        void answer(request).then((reply) => {
          ready.push({ reply, places });
          wakeWriter();
        });
        while (used >= WINDOW && !abandoned) await new Promise<void>((resolve) => (wakeReader = resolve));
        if (abandoned) return;
      }
    } finally {
      reading = false;
      wakeWriter();
    }
  };
  const reader = read();
  reader.catch(() => {});

  try {
    while (reading || used > 0) {
      if (ready.length === 0) await new Promise<void>((resolve) => (wakeWriter = resolve));
      const replies = ready;
      ready = [];
      for (const { reply, places } of replies) {
        yield reply;
        used -= places;
      }
      wakeReader();
    }
    await reader;
  } finally {
    abandoned = true;
    wakeReader();
  }
}
