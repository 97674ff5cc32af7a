import { FitserveError } from '../../support/errors.js';
import { KERNEL_BINARY, type Kernels, SHARED_KERNEL_BINARY } from './generated/kernel-binary.js';
import { ThreadPool } from './thread-pool.js';

/** A byte address in a workspace. */
export type Address = number;

const PAGE_BYTES = 2 ** 16;
const MOST_BYTES = 2 ** 32 - PAGE_BYTES;
const ALIGNMENT = 64;

const modules = new Map<string, WebAssembly.Module>();

function compiled(binary: string): WebAssembly.Module {
  if (!modules.has(binary)) modules.set(binary, new WebAssembly.Module(Buffer.from(binary, 'base64')));
  return modules.get(binary) as WebAssembly.Module;
}

function allocate(bytes: number, shared: boolean): WebAssembly.Memory {
  const pages = Math.ceil(bytes / PAGE_BYTES);
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages, shared });
  } catch {
    const cause = `this model needs ${Math.ceil(bytes / 2 ** 20)} MiB of working memory, which the system refused`;
    const remedy = 'under `ulimit -v`, raise the limit or set NODE_OPTIONS=--disable-wasm-trap-handler';
    throw new FitserveError('limit-exceeded', `${cause}; ${remedy}, without which Node reserves 10 GiB for it`);
  }
}

/** WebAssembly memory cut into named regions, with the kernels that work on it. It never grows, so views stay valid. */
export class Workspace<Region extends string> {
  readonly kernels: Kernels;
  readonly pool: ThreadPool;
  readonly buffer: ArrayBuffer;
  readonly at = {} as Record<Region, Address>;

  /**
   * Sizes are in bytes. Each region has slack after it, for kernels that finish a SIMD vector. With several
   * threads, close the `pool` when done.
   */
  constructor(
    private readonly sizes: Record<Region, number>,
    threads = 1,
  ) {
    let end = ALIGNMENT;
    for (const region of Object.keys(sizes) as Region[]) {
      this.at[region] = end;
      end += (Math.ceil(sizes[region] / ALIGNMENT) + 1) * ALIGNMENT;
    }
    if (end > MOST_BYTES) {
      const message = `this model needs ${Math.ceil(end / 2 ** 20)} MiB of working memory, and can address 4096`;
      throw new FitserveError('limit-exceeded', `${message}; use fewer rows, columns or classes`);
    }
    const memory = allocate(end, threads > 1);
    const module = compiled(threads > 1 ? SHARED_KERNEL_BINARY : KERNEL_BINARY);
    this.kernels = new WebAssembly.Instance(module, { env: { memory } }).exports as unknown as Kernels;
    this.pool = new ThreadPool(threads, this.kernels, { module, memory });
    this.buffer = memory.buffer;
  }

  view<View>(
    region: Region,
    Type: { new (buffer: ArrayBuffer, start: number, length: number): View; BYTES_PER_ELEMENT: number },
  ): View {
    return new Type(this.buffer, this.at[region], this.sizes[region] / Type.BYTES_PER_ELEMENT);
  }
}
