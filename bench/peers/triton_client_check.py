"""Calls a server with tritonclient, and prints what came back. Its model `m` takes x, with two floats a row."""

import json
import queue
import sys

import numpy as np
import tritonclient.grpc as triton
from tritonclient.utils import InferenceServerException


def main(address: str) -> None:
    client = triton.InferenceServerClient(address)
    x = triton.InferInput("x", [2, 2], "FP32").set_data_from_numpy(np.array([[1, 2], [3, 4]], np.float32))
    colour = triton.InferInput("colour", [1, 1], "BYTES").set_data_from_numpy(np.array([["grün".encode()]], object))
    size = triton.InferInput("size", [1, 1], "FP32").set_data_from_numpy(np.array([[9]], np.float32))
    seen = {
        "ready": [client.is_server_live(), client.is_server_ready(), client.is_model_ready("m")],
        "server": client.get_server_metadata().name,
        "shape": list(client.get_model_metadata("m").inputs[0].shape),
        "dims": list(client.get_model_config("m").config.input[0].dims),
        "y": client.infer("m", [x], compression_algorithm="gzip", timeout=10**7).as_numpy("y").tolist(),
        "label": client.infer("pipeline", [colour, size]).as_numpy("output_label").tolist(),
        "rows": client.get_inference_statistics("m").model_stats[0].inference_count,
        "index": [model.name for model in client.get_model_repository_index().models],
    }
    replies: queue.Queue = queue.Queue()
    client.start_stream(lambda result, error: replies.put(error.message() if error else result.as_numpy("y").tolist()))
    seen["stream"] = []
    for model in ["absent", "m"]:
        client.async_stream_infer(model, [x])
        seen["stream"].append(replies.get(timeout=60))
    client.stop_stream()
    client.unload_model("m")
    seen["unloaded"] = not client.is_model_ready("m")
    client.load_model("m")
    try:
        client.infer("m", [size])
    except InferenceServerException as error:
        seen["error"] = error.status()
    print(json.dumps(seen))


if __name__ == "__main__":
    main(sys.argv[1])
