import { registerGradients } from './gradients/register.js';
import { tf } from './tf.js';

/** Runs `work` with a tape of its own, even from inside a kernel or a gradient. */
export function withFreshTape<Result>(work: () => Result): Result {
  const { state } = tf.engine();
  const { activeTape, gradientDepth, kernelDepth } = state;
  Object.assign(state, { activeTape: null, gradientDepth: 0, kernelDepth: 0 });
  try {
    return work();
  } finally {
    Object.assign(state, { activeTape, gradientDepth, kernelDepth });
  }
}

/** Runs `work` on a registered backend and frees every tensor that it makes. */
export function onBackend<Result>(name: string, work: () => Result): Result {
  registerGradients();
  const previous = tf.getBackend();
  // Switching takes effect at once for a backend that starts synchronously, as all of ours do.
  if (previous !== name) void tf.setBackend(name);
  tf.engine().startScope();
  try {
    return withFreshTape(work);
  } finally {
    tf.engine().endScope();
    if (previous && previous !== name) void tf.setBackend(previous);
  }
}
