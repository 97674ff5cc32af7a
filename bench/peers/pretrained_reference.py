"""Runs pretrained models in their own libraries, on one thread.

Usage: pretrained_reference.py outputs INPUTS.json REPOSITORY...    writes each one's outputs to reference.json
       pretrained_reference.py speed INPUTS.json REPOSITORY         prints the least CPU seconds for each batch size
INPUTS.json has "texts" and "photos", which are paths.
"""

import json
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
import transformers
from PIL import Image

ROUNDS = 2


def image_model(repository: str) -> tuple[Callable[[Any], Any], Callable[[Any], Any]]:
    """From an image to its pixels, and from a batch of those to embeddings or probabilities."""
    if repository.startswith("timm/"):
        import timm

        network = timm.create_model(f"hf-hub:{repository}", pretrained=True).eval()
        transform = timm.data.create_transform(**timm.data.resolve_model_data_config(network))
        return transform, lambda pixels: network(pixels).softmax(1)
    processor = transformers.AutoImageProcessor.from_pretrained(repository)
    classifies = "dinov2" not in repository
    auto = transformers.AutoModelForImageClassification if classifies else transformers.AutoModel
    model = auto.from_pretrained(repository).eval()
    return (
        lambda image: processor(image, return_tensors="pt")["pixel_values"][0],
        lambda pixels: model(pixels).logits.softmax(1) if classifies else model(pixels).pooler_output,
    )


def is_for_images(repository: str) -> bool:
    return any(name in repository for name in ("resnet", "vit", "dinov2"))


def outputs(repository: str, texts: list[str], photos: list[str]) -> dict[str, Any]:
    import sentence_transformers

    if is_for_images(repository):
        prepare, run = image_model(repository)
        pixels = torch.stack([prepare(Image.open(path).convert("RGB")) for path in photos])
        return {"outputs": run(pixels).tolist(), "pixels": pixels.permute(0, 2, 3, 1).flatten(1).tolist()}
    if repository.startswith("cross-encoder/"):
        scores = sentence_transformers.CrossEncoder(repository).predict([(texts[0], text) for text in texts])
        return {"outputs": scores[:, None].tolist()}
    if "finetuned" in repository:
        tokenizer = transformers.AutoTokenizer.from_pretrained(repository)
        model = transformers.AutoModelForSequenceClassification.from_pretrained(repository).eval()
        tokens = tokenizer(texts, padding=True, truncation=True, return_tensors="pt")
        return {"outputs": model(tokens["input_ids"], tokens["attention_mask"]).logits.softmax(1).tolist()}
    return {"outputs": sentence_transformers.SentenceTransformer(repository).encode(texts, batch_size=1).tolist()}


def speed(repository: str, texts: list[str], photos: list[str]) -> dict[int, float]:
    if is_for_images(repository):
        prepare, run = image_model(repository)
        sizes = [1, 8]

        def embed(size: int) -> None:
            for start in range(0, len(photos), size):
                run(torch.stack([prepare(Image.open(path).convert("RGB")) for path in photos[start : start + size]]))
    else:
        import sentence_transformers

        model = sentence_transformers.SentenceTransformer(repository)
        sizes = [32]

        def embed(size: int) -> None:
            model.encode(texts, batch_size=size)

    seconds = dict.fromkeys(sizes, float("inf"))
    for size in sizes * ROUNDS:
        start = time.process_time()
        embed(size)
        seconds[size] = min(seconds[size], time.process_time() - start)
    return seconds


def main(mode: str, inputs: dict[str, list[str]], repositories: list[str]) -> None:
    os.environ["TOKENIZERS_PARALLELISM"] = "false"
    torch.set_num_threads(1)
    torch.set_grad_enabled(False)
    if mode == "speed":
        print(json.dumps(speed(repositories[0], **inputs)))
        return
    Path("reference.json").write_text(json.dumps([outputs(repository, **inputs) for repository in repositories]))
    print(json.dumps("reference.json"))


if __name__ == "__main__":
    main(sys.argv[1], json.loads(Path(sys.argv[2]).read_text()), sys.argv[3:])
