"""Trains GluonTS's feed-forward or DeepAR network on M4 Hourly, and prints its speed and scores as JSON."""

import argparse
import csv
import gzip
import json
import logging
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import lightning.pytorch as pl
import numpy as np
import pandas as pd
import torch
from gluonts.torch.distributions import StudentTOutput
from gluonts.torch.model.deepar import DeepAREstimator
from gluonts.torch.model.simple_feedforward import SimpleFeedForwardEstimator
from numpy.typing import NDArray

HORIZON = 48
SEASON = 24
BATCHES_AN_EPOCH = 50
LEVELS = np.arange(1, 10) / 10
START = pd.Period("2015-01-01 00:00", freq="h")


class Stopwatch(pl.Callback):
    """Times the batches alone, without the trainer's set-up."""

    started = 0.0
    seconds = 0.0

    def on_train_start(self, trainer: pl.Trainer, pl_module: pl.LightningModule) -> None:
        self.started = time.perf_counter()

    def on_train_end(self, trainer: pl.Trainer, pl_module: pl.LightningModule) -> None:
        self.seconds = time.perf_counter() - self.started


def read_rows(path: Path) -> list[NDArray[np.float32]]:
    with gzip.open(path, "rt") if path.suffix == ".gz" else path.open() as file:
        rows = list(csv.reader(file))[1:]
    return [np.array([float(cell) for cell in row[1:] if cell], dtype=np.float32) for row in rows]


def make_estimator(name: str, trainer: dict[str, Any]) -> Any:
    shared = {"prediction_length": HORIZON, "context_length": HORIZON, "batch_size": 32, "trainer_kwargs": trainer}
    if name == "deepar":
        return DeepAREstimator(freq="h", **shared)
    return SimpleFeedForwardEstimator(hidden_dimensions=[40, 40], distr_output=StudentTOutput(), **shared)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=["feed-forward", "deepar"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--batches", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    torch.set_num_threads(1)
    pl.seed_everything(arguments.seed)

    histories = read_rows(arguments.folder / "Hourly-train.csv.gz")
    actual = np.stack(read_rows(arguments.folder / "Hourly-test.csv"))
    data = [{"start": START, "target": values} for values in histories]
    stopwatch = Stopwatch()
    epochs = arguments.batches // BATCHES_AN_EPOCH
    with tempfile.TemporaryDirectory() as folder:
        trainer = {
            "max_epochs": epochs,
            "callbacks": [stopwatch],
            "default_root_dir": folder,
            "logger": False,
            "enable_progress_bar": False,
            "enable_model_summary": False,
        }
        predictor = make_estimator(arguments.model, trainer).train(data, cache_data=True)

    started = time.perf_counter()
    with torch.no_grad():
        quantiles = np.array([[one.quantile(level) for level in LEVELS] for one in predictor.predict(data)])
    predict_seconds = time.perf_counter() - started

    errors = actual[:, None, :] - quantiles
    pinball = np.abs(errors * ((errors <= 0) - LEVELS[None, :, None]))
    scales = np.array([np.abs(values[SEASON:] - values[:-SEASON]).mean() for values in histories])
    result = {
        "batchesPerSecond": epochs * BATCHES_AN_EPOCH / stopwatch.seconds,
        "predictSeconds": predict_seconds,
        "MASE": float((np.abs(errors[:, 4]).mean(axis=1) / scales).mean()),
        "WQL": float(2 * pinball.mean(axis=1).sum() / np.abs(actual).sum()),
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main()
