"""What `chronos-forecasting` answers, and how fast.

fixtures FOLDER            writes tiny models with random weights and their answers (test/fixtures/chronos)
answers MODEL              prints the same cases, at full size, with a real model's answers
speed MODEL CONTEXT COUNT  prints the series a second, at a horizon of 24
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch
from chronos import BaseChronosPipeline, Chronos2Pipeline
from chronos.chronos2.config import Chronos2CoreConfig
from chronos.chronos2.model import Chronos2Model
from chronos.chronos_bolt import ChronosBoltModelForForecasting
from transformers import T5Config

Case = dict[str, Any]
DECILES = [level / 10 for level in range(1, 10)]


def cases(patch: int, context: int, longest: int, grouped: bool) -> list[Case]:
    """Sized by the model: `longest` is the horizon of one pass."""
    random = np.random.default_rng(0)

    def wave(length: int, gaps: float = 0) -> list[float | None]:
        values = 50 + 10 * np.sin(np.arange(length) * np.pi / 6) + np.cumsum(random.normal(size=length))
        return [None if random.uniform() < gaps else round(value, 2) for value in values[:-1]] + [50.0]

    def words(length: int) -> list[str]:
        return [str(word) for word in random.choice(["none", "sale", "fair"], length)]

    length, short, long = 7 * patch + 1, patch + 1, longest + patch + 1
    holed = wave(length, 0.2)
    holed[patch : 4 * patch] = [None] * 3 * patch
    found: list[Case] = [
        {"name": "one series", "horizon": short, "targets": [wave(length)]},
        {"name": "three points", "horizon": 2, "targets": [wave(3)]},
        {"name": "gaps", "horizon": short, "targets": [holed]},
        {"name": "more than the context", "horizon": short, "targets": [wave(context + patch + 3)]},
        {"name": "a long horizon", "horizon": long, "targets": [wave(length, 0.1)]},
    ]
    if not grouped:
        return found

    def driven(name: str, horizon: int, targets: int) -> Case:
        known = {"price": wave(length + horizon, 0.1), "offer": words(length + horizon)}
        past = {"visits": holed[::-1], "weather": words(length)}
        series = [wave(length, 0.1) for _ in range(targets)]
        return {"name": name, "horizon": horizon, "targets": series, "known": known, "past": past}

    return [
        *found,
        {"name": "two targets", "horizon": short, "targets": [wave(length), holed]},
        driven("covariates", short, 1),
        driven("two targets and covariates", short, 2),
        driven("covariates and a long horizon", long, 1),
    ]


def array(values: list[Any]) -> np.ndarray:
    return np.array(values) if isinstance(values[-1], str) else np.array(values, dtype=np.float32)


def answer(pipeline: Any, case: Case) -> Case:
    """Adds the quantiles, as [target][level][step]."""
    targets = np.array(case["targets"], dtype=np.float32)
    if not isinstance(pipeline, Chronos2Pipeline):
        quantiles = pipeline.predict(torch.tensor(targets), prediction_length=case["horizon"])
    else:
        length, known = targets.shape[1], case.get("known", {})
        past = {name: array(values[:length]) for name, values in {**case.get("past", {}), **known}.items()}
        future = {name: array(values[length:]) for name, values in known.items()}
        item = {"target": targets, "past_covariates": past, "future_covariates": future}
        [quantiles] = pipeline.predict([item], prediction_length=case["horizon"])
    return {**case, "quantiles": np.round(quantiles.double().numpy(), 4).tolist()}


def answers(model: str) -> str:
    pipeline = BaseChronosPipeline.from_pretrained(model, device_map="cpu")
    patch = pipeline.model.chronos_config.input_patch_size
    grouped = isinstance(pipeline, Chronos2Pipeline)
    asked = cases(patch, pipeline.model_context_length, pipeline.model_prediction_length, grouped)
    found = {"levels": pipeline.quantiles, "cases": [answer(pipeline, case) for case in asked]}
    return json.dumps(found, separators=(",", ":"))


def tiny_models() -> dict[str, Any]:
    sizes = {"d_model": 12, "d_ff": 16, "d_kv": 4, "num_heads": 2, "num_layers": 2, "vocab_size": 2}
    shared = {"context_length": 96, "input_patch_size": 4, "input_patch_stride": 4, "use_reg_token": True}
    second = Chronos2CoreConfig(**sizes)
    second.chronos_pipeline_class = "Chronos2Pipeline"
    second.chronos_config = {
        **shared,
        "output_patch_size": 4,
        "max_output_patches": 3,
        "quantiles": [0.01, *DECILES, 0.99],
        "use_arcsinh": True,
        "time_encoding_scale": 64,
    }
    bolt = T5Config(**sizes, relative_attention_num_buckets=16, relative_attention_max_distance=18)
    bolt.decoder_start_token_id = 0
    bolt.chronos_pipeline_class = "ChronosBoltPipeline"
    bolt.chronos_config = {**shared, "prediction_length": 8, "quantiles": DECILES}
    return {"chronos-2": Chronos2Model(second), "chronos-bolt": ChronosBoltModelForForecasting(bolt)}


def write_fixtures(folder: Path) -> None:
    torch.manual_seed(0)
    for name, model in tiny_models().items():
        # The usual start is so small that attention would be even, and a fault in it would not show.
        for key, weight in model.named_parameters():
            torch.nn.init.normal_(weight, 1 if "layer_norm" in key else 0, 0.15 if "output_patch" in key else 0.3)
        model.save_pretrained(folder / name)
        (folder / f"{name}.json").write_text(answers(str(folder / name)) + "\n")


def speed(model: str, context: int, count: int) -> float:
    pipeline = BaseChronosPipeline.from_pretrained(model, device_map="cpu")
    series = list(torch.randn(count, context))
    pipeline.predict(series[:1], prediction_length=24)
    start = time.perf_counter()
    pipeline.predict(series, prediction_length=24)
    return count / (time.perf_counter() - start)


if __name__ == "__main__":
    command, subject, *sizes = sys.argv[1:]
    if command == "fixtures":
        write_fixtures(Path(subject))
    else:
        print(answers(subject) if command == "answers" else speed(subject, *map(int, sizes)))
