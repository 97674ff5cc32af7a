"""Writes tiny random models of each architecture, with what transformers and timm make of some inputs.

Usage: architecture_fixtures.py test/fixtures/encoders
The text models use the tokenizer that encoder_fixtures.py wrote there.
"""

import json
import sys
from pathlib import Path
from typing import Any

import timm
import torch
import transformers
from PIL import Image
from safetensors.torch import save_file
from tokenizers import Tokenizer

MAX_LENGTH = 160
TEXTS = ["The red cat sleeps.", "a dog", "the man is not a blue fish . a woman sings " * 20]
PAIRS = [("a dog", "the red cat sleeps"), (TEXTS[2], "a bird"), (TEXTS[2][:400], TEXTS[2])]
SIZES = {"hidden_size": 8, "num_hidden_layers": 2, "num_attention_heads": 2, "intermediate_size": 12}
LABELS = {"id2label": {0: "low", 1: "middle", 2: "high"}}
NORMAL = {"image_mean": [0.4, 0.5, 0.6], "image_std": [0.2, 0.25, 0.3]}


def rounded(values: Any) -> Any:
    return torch.round(values.double(), decimals=6).tolist()


def shaken(model: Any) -> Any:
    """Fresh weights hold zeros and ones, which would hide a tensor that is left out."""
    for name, weight in model.state_dict().items():
        if weight.is_floating_point():
            weight.add_(torch.rand_like(weight) if "running_var" in name else 0.25 * torch.randn_like(weight))
    return model.eval()


def text_models(root: Path) -> dict[str, Any]:
    tokenizer = Tokenizer.from_file(str(root / "bert" / "tokenizer.json"))
    tokenizer.enable_truncation(MAX_LENGTH)
    common = {"vocab_size": tokenizer.get_vocab_size(), "max_position_embeddings": MAX_LENGTH}
    # No text holds the padding id, which these positions skip.
    offset = {**common, "pad_token_id": 4, "max_position_embeddings": MAX_LENGTH + 5}
    cases: dict[str, tuple[str, dict[str, Any]]] = {
        "bert-scorer": ("bert", {**common, **SIZES, "num_labels": 1}),
        "distilbert-classifier": (
            "distilbert",
            {**common, **LABELS, "dim": 8, "n_layers": 1, "n_heads": 2, "hidden_dim": 12},
        ),
        "electra-classifier": ("electra", {**common, **SIZES, **LABELS, "embedding_size": 8}),
        "xlm-roberta-classifier": ("xlm-roberta", {**offset, **SIZES, **LABELS}),
        "mpnet-classifier": ("mpnet", {**common, **SIZES, **LABELS, "max_position_embeddings": MAX_LENGTH + 2}),
    }
    results = {}
    for name, (kind, settings) in cases.items():
        config = transformers.AutoConfig.for_model(kind, **settings)
        model = shaken(transformers.AutoModelForSequenceClassification.from_config(config))
        model.save_pretrained(root / name)

        def answer(*texts: str, model: Any = model, kind: str = kind) -> Any:
            tokens = tokenizer.encode(*texts)
            types = {} if kind in ("distilbert", "mpnet") else {"token_type_ids": torch.tensor([tokens.type_ids])}
            logits = model(torch.tensor([tokens.ids]), **types).logits[0]
            return rounded(logits.softmax(0) if len(logits) > 1 else logits.sigmoid())

        results[name] = {"texts": [answer(text) for text in TEXTS], "pairs": [answer(*pair) for pair in PAIRS]}
    return results


def waves(side: int) -> Any:
    """The test makes the same numbers, as [height, width, channels]."""
    return torch.arange(side * side * 3).double().sin().float().reshape(1, side, side, 3).permute(0, 3, 1, 2)


def image_models(root: Path, image: Any) -> dict[str, Any]:
    cropping = transformers.BitImageProcessor(
        size={"shortest_edge": 15}, crop_size={"height": 12, "width": 12}, **NORMAL
    )
    patches = {**SIZES, "patch_size": 4, "image_size": 20}
    blocks = {"embedding_size": 4, "hidden_sizes": [8, 12], "depths": [1, 2], "layer_type": "bottleneck"}
    cases: dict[str, tuple[str, dict[str, Any], Any]] = {
        "vit-classifier": ("vit", {**patches, **LABELS}, transformers.ViTImageProcessor(size=20, **NORMAL)),
        "dinov2": ("dinov2", {**patches, "mlp_ratio": 2}, cropping),
        "dinov2-classifier": ("dinov2", {**patches, **LABELS, "mlp_ratio": 2, "qkv_bias": False}, cropping),
        "resnet-classifier": (
            "resnet",
            {**blocks, **LABELS},
            transformers.ConvNextImageProcessor(size={"shortest_edge": 24}, crop_pct=0.875, **NORMAL),
        ),
    }
    results = {}
    for name, (kind, settings, processor) in cases.items():
        classifies = "id2label" in settings
        auto = transformers.AutoModelForImageClassification if classifies else transformers.AutoModel
        model = shaken(auto.from_config(transformers.AutoConfig.for_model(kind, **settings)))
        model.save_pretrained(root / name)
        processor.save_pretrained(root / name)
        pixels = processor(image, return_tensors="pt")["pixel_values"]
        output = model(waves(pixels.shape[-1]))
        answer = output.logits[0].softmax(0) if classifies else output.pooler_output[0]
        results[name] = {"waves": rounded(answer), "middle_row": rounded(pixels[0, :, pixels.shape[2] // 2].T)}
    return results


def timm_model(root: Path, image: Any) -> Any:
    model = shaken(timm.create_model("resnet18", layers=(1, 1, 1, 1), channels=(4, 4, 6, 6), num_classes=3))
    model.conv1.weight.mul_(0.1)
    model.fc.weight.mul_(0.1)
    recipe: dict[str, Any] = {"input_size": (3, 24, 24), "interpolation": "bicubic", "crop_pct": 0.88}
    recipe.update(mean=NORMAL["image_mean"], std=NORMAL["image_std"])
    folder = root / "timm-classifier"
    folder.mkdir(exist_ok=True)
    save_file(model.state_dict(), folder / "model.safetensors")
    config = {"architecture": "resnet18", "label_names": list(LABELS["id2label"].values()), "pretrained_cfg": recipe}
    (folder / "config.json").write_text(json.dumps(config) + "\n")
    pixels = timm.data.create_transform(**recipe)(image)
    return {"waves": rounded(model(waves(24))[0].softmax(0)), "middle_row": rounded(pixels[:, 12].T)}


def enlarged(root: Path) -> dict[str, list[int]]:
    """Noise of 5 by 7, stretched to 9 by 12 and cropped to 9 by 6, by each of Pillow's filters."""
    image = Image.fromarray(torch.randint(256, (5, 7, 3), dtype=torch.uint8).numpy())
    image.save(root / "noise.png")
    filters = {"nearest": 0, "lanczos3": 1, "linear": 2, "cubic": 3}
    return {name: list(image.resize((12, 9), number).crop((3, 0, 9, 9)).tobytes()) for name, number in filters.items()}


def main(root: Path) -> None:
    torch.manual_seed(0)
    torch.set_grad_enabled(False)
    image = Image.open(root / "ramp.png")
    images = {**image_models(root, image), "timm-classifier": timm_model(root, image)}
    expected = {"texts": TEXTS, "pairs": PAIRS, "text_models": text_models(root), "image_models": images}
    expected["enlarged"] = enlarged(root)
    (root / "architectures.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
