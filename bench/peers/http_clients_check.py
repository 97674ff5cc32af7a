"""Calls a server with tritonclient.http and openai, and prints what came back. It needs the models `m`, `pipeline`
and `bert`, and the token `secret`."""

import json
import sys
from typing import Any

import numpy as np
import openai
import tritonclient.http as triton
from tritonclient.utils import InferenceServerException

TOKEN = "secret"


def auth() -> dict[str, str]:
    """A new one each time, since tritonclient writes into the headers that it is given."""
    return {"authorization": f"Bearer {TOKEN}"}


def with_triton(address: str) -> dict[str, Any]:
    client = triton.InferenceServerClient(address)

    def tensor(name: str, datatype: str, array: np.ndarray, binary: bool = True) -> triton.InferInput:
        return triton.InferInput(name, array.shape, datatype).set_data_from_numpy(array, binary_data=binary)

    def y(binary_in: bool, binary_out: bool, **options: str) -> Any:
        x = tensor("x", "FP32", np.array([[1, 2], [3, 4]], np.float32), binary_in)
        outputs = [triton.InferRequestedOutput("y", binary_data=binary_out)]
        return client.infer("m", [x], outputs=outputs, headers=auth(), **options).as_numpy("y").tolist()

    colour = tensor("colour", "BYTES", np.array([["grün".encode()]], object))
    size = tensor("size", "FP32", np.array([[9]], np.float32), binary=False)
    packing = {"request_compression_algorithm": "gzip", "response_compression_algorithm": "gzip"}
    seen = {
        "ready": [client.is_server_live(), client.is_server_ready(), client.is_model_ready("m", headers=auth())],
        "server": client.get_server_metadata(headers=auth())["name"],
        "shape": client.get_model_metadata("m", "1", headers=auth())["inputs"][0]["shape"],
        "dims": client.get_model_config("m", headers=auth())["input"][0]["dims"],
        "y": [y(True, True), y(True, False), y(False, True), y(False, False), y(True, True, **packing)],
        "label": client.infer("pipeline", [colour, size], headers=auth()).as_numpy("output_label").tolist(),
        "rows": client.get_inference_statistics("m", headers=auth())["model_stats"][0]["inference_count"],
        "index": [model["name"] for model in client.get_model_repository_index(headers=auth())],
    }
    client.unload_model("m", headers=auth())
    seen["unloaded"] = not client.is_model_ready("m", headers=auth())
    client.load_model("m", headers=auth())
    try:
        client.infer("m", [size], headers=auth())
    except InferenceServerException as error:
        seen["error"] = [error.status(), error.message()]
    return seen


def with_openai(address: str) -> dict[str, Any]:
    client = openai.OpenAI(base_url=f"http://{address}/v1", api_key=TOKEN, max_retries=0)
    texts = ["the cat sat", "a dog ran far"]
    seen: dict[str, Any] = {
        "models": [model.id for model in client.models.list()],
        "model": client.models.retrieve("bert@1").id,
        "packed": [item.embedding for item in client.embeddings.create(model="bert", input=texts).data],
        "plain": client.embeddings.create(model="bert", input=texts[0], encoding_format="float").data[0].embedding,
        "errors": [],
    }
    for caller in [client, client.with_options(api_key="wrong")]:
        try:
            caller.embeddings.create(model="absent", input=texts)
        except openai.APIStatusError as error:
            seen["errors"].append([type(error).__name__, error.code])
    return seen


if __name__ == "__main__":
    print(json.dumps({"triton": with_triton, "openai": with_openai}[sys.argv[1]](sys.argv[2])))
