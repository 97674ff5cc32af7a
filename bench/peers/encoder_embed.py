"""Embeds texts with an encoder's folder on one thread, and saves the embeddings as float32.

Usage: encoder_embed.py onnxruntime|torch FOLDER TEXTS.json OUTPUT [BATCH_SIZE...]
The saved embeddings are those of the first batch size. Times include tokenizing and pooling.
"""

import json
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from tokenizers import Tokenizer

WARM_UP_TEXTS = 64
Forward = Callable[[dict[str, Any]], Any]


def open_onnxruntime(folder: Path) -> Forward:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(folder / "onnx" / "model.onnx", options)
    names = [entry.name for entry in session.get_inputs()]
    return lambda feeds: session.run(None, {name: feeds[name] for name in names})[0]


def open_torch(folder: Path) -> Forward:
    import torch
    import transformers

    torch.set_num_threads(1)
    torch.set_grad_enabled(False)
    model = transformers.AutoModel.from_pretrained(folder).eval()
    return lambda feeds: model(**{name: torch.from_numpy(value) for name, value in feeds.items()})[0].numpy()


def embed(forward: Forward, tokenizer: Tokenizer, texts: list[str], batch_size: int) -> Any:
    tokens = [encoding.ids for encoding in tokenizer.encode_batch(texts)]
    order = np.argsort([len(ids) for ids in tokens], kind="stable")
    pooled = []
    for start in range(0, len(order), batch_size):
        batch = [tokens[i] for i in order[start : start + batch_size]]
        ids = np.array([own + [0] * (len(batch[-1]) - len(own)) for own in batch])
        mask = (np.arange(ids.shape[1]) < np.array([[len(own)] for own in batch])).astype(np.int64)
        states = forward({"input_ids": ids, "attention_mask": mask, "token_type_ids": np.zeros_like(ids)})
        pooled.append((mask[:, None, :].astype(np.float32) @ states)[:, 0])
    sums = np.concatenate(pooled)[np.argsort(order)]
    return sums / np.linalg.norm(sums, axis=1, keepdims=True)


def main(engine: str, folder: Path, texts: list[str], output: str, batch_sizes: list[int]) -> None:
    os.environ["TOKENIZERS_PARALLELISM"] = "false"
    tokenizer = Tokenizer.from_file(str(folder / "tokenizer.json"))
    tokenizer.no_padding()
    tokenizer.enable_truncation(json.loads((folder / "sentence_bert_config.json").read_text())["max_seq_length"])
    forward = open_torch(folder) if engine == "torch" else open_onnxruntime(folder)
    seconds = {}
    for size in batch_sizes:
        embed(forward, tokenizer, texts[:WARM_UP_TEXTS], size)
        start = time.perf_counter()
        embeddings = embed(forward, tokenizer, texts, size)
        seconds[size] = time.perf_counter() - start
        if size == batch_sizes[0]:
            embeddings.astype(np.float32).tofile(output)
    print(json.dumps(seconds))


if __name__ == "__main__":
    given = json.loads(Path(sys.argv[3]).read_text())
    main(sys.argv[1], Path(sys.argv[2]), given, sys.argv[4], [int(size) for size in sys.argv[5:]])
