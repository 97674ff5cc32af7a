"""Serves ONNX files with MLServer on one ONNX Runtime thread: each as NAME, and with batching on as NAME-batched."""

import asyncio
import os
import sys
from pathlib import Path

import onnxruntime
import uvloop
from mlserver import MLModel, MLServer, ModelSettings, Settings
from mlserver.codecs import NumpyCodec
from mlserver.settings import ModelParameters
from mlserver.types import InferenceRequest, InferenceResponse


class OnnxModel(MLModel):
    async def load(self) -> bool:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        self.session = onnxruntime.InferenceSession(self.settings.parameters.uri, options)
        return True

    async def predict(self, payload: InferenceRequest) -> InferenceResponse:
        [y] = self.session.run(None, {"x": NumpyCodec.decode_input(payload.inputs[0])})
        return InferenceResponse(model_name=self.name, outputs=[NumpyCodec.encode_output("y", y)])


async def main(port: int, files: list[Path]) -> None:
    # On one core its worker processes only add a hop, and its access log and metrics only add work.
    settings = Settings(
        host="127.0.0.1",
        grpc_port=port,
        http_port=int(os.environ.get("HTTP_PORT", "0")),
        parallel_workers=0,
        debug=False,
        metrics_endpoint=None,
    )
    variants = {"": {}, "-batched": {"max_batch_size": 64, "max_batch_time": 0.002}}
    models = [
        ModelSettings(
            name=file.stem + suffix, implementation=OnnxModel, parameters=ModelParameters(uri=str(file)), **batching
        )
        for file in files
        for suffix, batching in variants.items()
    ]
    await MLServer(settings).start(models)


if __name__ == "__main__":
    uvloop.install()
    asyncio.run(main(int(sys.argv[1]), [Path(path) for path in sys.argv[2:]]))
