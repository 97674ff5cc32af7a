import { FitserveError } from '../../support/errors.js';
import { KERNEL_BINARY } from './generated/kernel-binary.js';

/** A byte address in a workspace. */
export type Address = number;

type GradientKernel = (scores: Address, labels: Address, weights: Address, count: number, pairs: Address) => void;

/** The functions of assembly/, which documents them. */
export interface Kernels {
  gatherGradients(pairs: Address, rows: Address, count: number, ordered: Address, total: Address): void;
  accumulateOne(rows: Address, count: number, ordered: Address, column: Address, histogram: Address): void;
  accumulateFour(rows: Address, count: number, ordered: Address, plan: Address, histogram: Address): void;
  subtractHistogram(from: Address, other: Address, bytes: number): void;
  bestCutGain(bins: Address, count: number, node: Address): number;
  partitionRows(rows: Address, count: number, column: Address, sides: Address, spare: Address): number;
  addToScores(scores: Address, rows: Address, count: number, value: number): void;
  subtractProducts(
    tile: Address,
    tileStride: number,
    left: Address,
    right: Address,
    stride: number,
    length: number,
  ): void;
  squaredGradients: GradientKernel;
  huberGradients(...args: [...Parameters<GradientKernel>, width: number]): void;
  logisticGradients: GradientKernel;
  softmaxGradients(...args: [...Parameters<GradientKernel>, classes: number, stride: number]): void;
}

const PAGE_BYTES = 2 ** 16;
const MOST_BYTES = 2 ** 32 - PAGE_BYTES;
const ALIGNMENT = 64;

let compiled: WebAssembly.Module | undefined;

/** WebAssembly memory cut into named regions, with the kernels that work on it. It never grows, so views stay valid. */
export class Workspace<Region extends string> {
  readonly kernels: Kernels;
  readonly buffer: ArrayBuffer;
  readonly at = {} as Record<Region, Address>;

  /** Sizes are in bytes. Each region has slack after it, for kernels that finish a SIMD vector. */
  constructor(private readonly sizes: Record<Region, number>) {
    let end = ALIGNMENT;
    for (const region of Object.keys(sizes) as Region[]) {
      this.at[region] = end;
      end += (Math.ceil(sizes[region] / ALIGNMENT) + 1) * ALIGNMENT;
    }
    if (end > MOST_BYTES) {
      const message = `this model needs ${Math.ceil(end / 2 ** 20)} MiB of working memory, and can address 4096`;
      throw new FitserveError('limit-exceeded', `${message}; use fewer rows, columns or classes`);
    }
    const memory = new WebAssembly.Memory({ initial: Math.ceil(end / PAGE_BYTES) });
    compiled ??= new WebAssembly.Module(Buffer.from(KERNEL_BINARY, 'base64'));
    this.kernels = new WebAssembly.Instance(compiled, { env: { memory } }).exports as unknown as Kernels;
    this.buffer = memory.buffer;
  }

  view<View>(
    region: Region,
    Type: { new (buffer: ArrayBuffer, start: number, length: number): View; BYTES_PER_ELEMENT: number },
  ): View {
    return new Type(this.buffer, this.at[region], this.sizes[region] / Type.BYTES_PER_ELEMENT);
  }
}
