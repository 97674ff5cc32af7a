"""NumPy arrays to the contract's tensors, and back."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fitserve.v1 import data_pb2

DTYPES = {
    "BOOL": "?",
    **{f"INT{8 * size}": f"<i{size}" for size in (1, 2, 4, 8)},
    **{f"UINT{8 * size}": f"<u{size}" for size in (1, 2, 4, 8)},
    **{f"FP{8 * size}": f"<f{size}" for size in (2, 4, 8)},
}
LENGTH = struct.Struct("<I")


def to_tensor(name: str, values: ArrayLike, kind: str) -> data_pb2.Tensor:
    """`kind` is the element type that the model takes."""
    array = np.asarray(values)
    if kind == "BYTES":
        items = [item if isinstance(item, bytes) else str(item).encode() for item in array.ravel()]
        raw = b"".join(LENGTH.pack(len(item)) + item for item in items)
    elif kind == "BF16":
        # NumPy has no such type: it is the upper half of a float32, rounded here to the nearest.
        raw = ((array.astype("<f4").view("<u4") + 0x8000) >> 16).astype("<u2").tobytes()
    else:
        casting: Any = "same_kind" if array.dtype.kind == "f" else "unsafe"
        raw = array.astype(DTYPES[kind], casting=casting).tobytes()
    return data_pb2.Tensor(name=name, type=kind, shape=array.shape, raw=raw)


def from_tensor(tensor: data_pb2.Tensor) -> NDArray[Any]:
    raw, shape = tensor.raw, tuple(tensor.shape)
    if tensor.type == "BF16":
        return np.frombuffer(np.frombuffer(raw, "<u2").astype("<u4") << 16, "<f4").reshape(shape)
    if tensor.type != "BYTES":
        return np.frombuffer(raw, DTYPES[tensor.type]).reshape(shape).copy()
    items, end = [], 0
    while end < len(raw):
        start = end + LENGTH.size
        end = start + LENGTH.unpack_from(raw, end)[0]
        items.append(raw[start:end])
    return np.array(items, dtype=object).reshape(shape)
