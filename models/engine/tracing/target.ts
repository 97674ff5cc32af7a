/** Where the graph that is being traced will run. Some operations have a faster form on ONNX Runtime's CPU kernels. */
export interface Target {
  cpu: boolean;
  singleThread: boolean;
  /** Allows ONNX Runtime's own operators, which have no gradients and run nowhere else. */
  contrib?: boolean;
}

/** For an exported graph, and for a GPU: the usual operator for each job. */
export const ANYWHERE: Target = { cpu: false, singleThread: false };

let current = ANYWHERE;

export function target(): Target {
  return current;
}

export function withTarget<Result>(chosen: Target, work: () => Result): Result {
  const outer = current;
  current = chosen;
  try {
    return work();
  } finally {
    current = outer;
  }
}
