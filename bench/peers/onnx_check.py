"""Checks ONNX files against the standard, and prints each one's output for inputs of ones: onnx_check.py ROWS FILE..."""

import json
import sys

import numpy as np
import onnx
import onnxruntime


def output_for_ones(path: str, rows: int) -> float:
    onnx.checker.check_model(path, full_check=True)
    session = onnxruntime.InferenceSession(path)
    feeds = {}
    for tensor in session.get_inputs():
        shape = [rows if length == "batch" else length for length in tensor.shape]
        feeds[tensor.name] = np.ones(shape, np.int32 if "int32" in tensor.type else np.float32)
    return float(session.run(None, feeds)[0])


if __name__ == "__main__":
    print(json.dumps([output_for_ones(path, int(sys.argv[1])) for path in sys.argv[2:]]))
