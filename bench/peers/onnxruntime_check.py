"""Runs an ONNX file with Python's onnxruntime on three rows of ones, and prints its inputs' shapes and its outputs."""

import json
import sys

import numpy as np
import onnxruntime

TYPES = {"tensor(float)": np.float32, "tensor(int32)": np.int32, "tensor(int64)": np.int64}


def main(path: str) -> None:
    session = onnxruntime.InferenceSession(path)
    feeds = {own.name: np.ones([3, *own.shape[1:]], TYPES[own.type]) for own in session.get_inputs()}
    inputs = [{"name": name, "shape": feed.shape, "numbers": feed.ravel().tolist()} for name, feed in feeds.items()]
    print(json.dumps({"inputs": inputs, "outputs": [output.ravel().tolist() for output in session.run(None, feeds)]}))


if __name__ == "__main__":
    main(sys.argv[1])
