/** Element types, by their Open Inference Protocol names. */
export type TensorType =
  | 'BOOL'
  | 'INT8'
  | 'INT16'
  | 'INT32'
  | 'INT64'
  | 'UINT8'
  | 'UINT16'
  | 'UINT32'
  | 'UINT64'
  | 'FP16'
  | 'BF16'
  | 'FP32'
  | 'FP64'
  | 'BYTES';

/** A tensor at a model's boundary. */
export interface NamedTensor {
  name: string;
  type: TensorType;
  shape: number[];
  /** Row-major and little-endian. Each BYTES element is a 4-byte length and then its bytes. */
  data: Uint8Array;
}

export interface TensorSchema {
  name: string;
  type: TensorType;
  /** −1 marks an axis of any size. */
  shape: number[];
  /** An input that has a default, and so may be left out. */
  optional?: boolean;
}
