/** One stream may have this many requests between reading and answering. */
const WINDOW = 256;
/** A large request counts as one for each this many bytes, so that the window bounds memory too. */
const BYTES_PER_PLACE = 64 * 1024;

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
        const places = 1 + Math.floor((request.wireBytes ?? 0) / BYTES_PER_PLACE);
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
