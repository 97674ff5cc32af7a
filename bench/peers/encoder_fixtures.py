"""Writes tiny random encoders in Hugging Face's layout, with what PyTorch makes of some texts and an image.

Usage: encoder_fixtures.py test/fixtures/encoders
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import onnxruntime
import torch
import transformers
from onnx import TensorProto, helper, numpy_helper
from PIL import Image
from tokenizers import BertWordPieceTokenizer

WORDS = "a the is no not red blue green black cat dog bird fish horse man woman runs sleeps eats sings ##s ##ing . ,"
VOCABULARY = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", *WORDS.split()]
TEXTS = ["The red cat sleeps.", "a dog", "", "Cats, dogs, zébras", "the man is not a blue fish " * 9, "Thé HORSE"]
MAX_LENGTH = 24


def write_json(path: Path, value: object) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(value) + "\n")


def rounded(values: Any) -> Any:
    return np.round(np.asarray(values, dtype=np.float64), 6).tolist()


def text_encoders(root: Path) -> dict[str, Any]:
    tokenizer = BertWordPieceTokenizer({word: i for i, word in enumerate(VOCABULARY)})
    (root / "bert").mkdir(parents=True, exist_ok=True)
    tokenizer.save(str(root / "bert" / "tokenizer.json"), pretty=False)
    write_json(root / "bert" / "sentence_bert_config.json", {"max_seq_length": MAX_LENGTH})
    tokenizer.enable_truncation(MAX_LENGTH)
    tokens = [tokenizer.encode(text).ids for text in TEXTS]
    common = {"vocab_size": len(VOCABULARY), "max_position_embeddings": 32}
    sizes = {"hidden_size": 16, "num_hidden_layers": 2, "num_attention_heads": 2, "intermediate_size": 24}
    configs: dict[str, dict[str, Any]] = {
        "bert": {**common, **sizes},
        # No text holds the padding id, which RoBERTa's positions skip.
        "roberta": {**common, **sizes, "num_hidden_layers": 1, "hidden_act": "gelu_new", "pad_token_id": 4},
        "distilbert": {**common, "dim": 16, "n_layers": 1, "n_heads": 2, "hidden_dim": 24},
    }
    means = {}
    for kind, settings in configs.items():
        model = transformers.AutoModel.from_config(transformers.AutoConfig.for_model(kind, **settings)).eval()
        for name, weight in model.named_parameters():
            weight.add_(torch.randn_like(weight) * (1 if "word_embeddings" in name else 0.15))
        model.save_pretrained(root / kind)
        means[kind] = [rounded(model(torch.tensor([ids])).last_hidden_state[0].mean(0)) for ids in tokens]
    return {"texts": TEXTS, "tokens": tokens, "vocabulary": VOCABULARY, "means": means}


def save_graph(path: Path, nodes: list[Any], inputs: list[Any], output: Any, weights: dict[str, Any]) -> None:
    initializers = [numpy_helper.from_array(value, name) for name, value in weights.items()]
    graph = helper.make_graph(nodes, "encoder", inputs, [output], initializers)
    path.parent.mkdir(parents=True, exist_ok=True)
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8), path)


def quantised_encoder(root: Path, tokens: list[list[int]]) -> Any:
    """A table of word vectors, quantised on the fly: each text's result depends on those that it runs with."""
    nodes = [
        helper.make_node("Gather", ["table", "input_ids"], ["words"]),
        helper.make_node("DynamicQuantizeLinear", ["words"], ["levels", "scale", "zero"]),
        helper.make_node("DequantizeLinear", ["levels", "scale", "zero"], ["last_hidden_state"]),
    ]
    names = ["input_ids", "attention_mask"]
    inputs = [helper.make_tensor_value_info(name, TensorProto.INT64, ["batch", "length"]) for name in names]
    output = helper.make_tensor_value_info("last_hidden_state", TensorProto.FLOAT, ["batch", "length", 8])
    path = root / "quantised" / "model.onnx"
    save_graph(path, nodes, inputs, output, {"table": torch.randn(len(VOCABULARY), 8).numpy()})
    session = onnxruntime.InferenceSession(path)
    feeds = [{"input_ids": np.array([ids]), "attention_mask": np.ones((1, len(ids)), np.int64)} for ids in tokens]
    return [rounded(session.run(None, feed)[0][0].mean(0)) for feed in feeds]


def image_encoder(root: Path) -> Any:
    """Its embedding is the prepared image itself, so that a test sees each step of the preparation."""
    pixels = helper.make_tensor_value_info("pixel_values", TensorProto.FLOAT, ["batch", 3, 6, 6])
    output = helper.make_tensor_value_info("image_embeds", TensorProto.FLOAT, ["batch", 108])
    flatten = helper.make_node("Flatten", ["pixel_values"], ["image_embeds"])
    save_graph(root / "image" / "model.onnx", [flatten], [pixels], output, {})
    processor = transformers.CLIPImageProcessor(size={"shortest_edge": 8}, crop_size={"height": 6, "width": 6})
    processor.save_pretrained(root / "image")
    y, x = np.mgrid[:32, :48]
    image = Image.fromarray(np.stack([5 * x, 7 * y, 250 - 3 * x - 2 * y], axis=-1).astype(np.uint8))
    image.save(root / "ramp.png")
    return rounded(np.ravel(processor(image)["pixel_values"][0]))


def main(root: Path) -> None:
    torch.manual_seed(0)
    torch.set_grad_enabled(False)
    expected = text_encoders(root)
    expected["quantised"] = quantised_encoder(root, expected["tokens"])
    write_json(root / "expected.json", {**expected, "image": image_encoder(root)})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
