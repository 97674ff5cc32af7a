import { registerGradients } from './gradients/register.js';
import { tf } from './tf.js';
import { inScope, withFreshTape } from './tfjs-internals.js';

/** Runs `work` on a registered backend and frees every tensor that it makes. */
export function onBackend<Result>(name: string, work: () => Result): Result {
  registerGradients();
  const previous = tf.getBackend();
  // Switching takes effect at once for a backend that starts synchronously, as all of ours do.
  if (previous !== name) void tf.setBackend(name);
  try {
    return inScope(() => withFreshTape(work));
  } finally {
    if (previous && previous !== name) void tf.setBackend(previous);
  }
}
