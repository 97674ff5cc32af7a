"""Serves ONNX files with Triton's Python back end, through PyTriton, on one ONNX Runtime thread with batching on."""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import onnxruntime
from pytriton.decorators import batch
from pytriton.model_config import ModelConfig, Tensor
from pytriton.triton import Triton, TritonConfig


def runner(session: onnxruntime.InferenceSession) -> Callable:
    @batch
    def run(x: np.ndarray) -> dict[str, np.ndarray]:
        return {"y": session.run(None, {"x": x})[0]}

    return run


def main(port: int, files: list[Path]) -> None:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    config = TritonConfig(
        grpc_address="127.0.0.1", grpc_port=port, http_address="127.0.0.1", allow_http=False, allow_metrics=False
    )
    with Triton(config=config) as triton:
        for file in files:
            session = onnxruntime.InferenceSession(str(file), options)
            triton.bind(
                model_name=file.stem,
                infer_func=runner(session),
                inputs=[Tensor(name="x", dtype=np.float32, shape=(session.get_inputs()[0].shape[1],))],
                outputs=[Tensor(name="y", dtype=np.float32, shape=(session.get_outputs()[0].shape[1],))],
                config=ModelConfig(max_batch_size=64),
            )
        triton.serve()


if __name__ == "__main__":
    main(int(sys.argv[1]), [Path(path) for path in sys.argv[2:]])
