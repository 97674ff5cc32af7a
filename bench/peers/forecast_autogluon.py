"""Trains AutoGluon-TimeSeries on a long CSV and writes its forecasts as `fitserve predict` would.

Usage: TRAIN.csv HORIZON SECONDS OUT.csv. The pretrained models need a download from a hub, and are left out.
"""

import json
import sys
import tempfile
import time

import pandas as pd
from autogluon.timeseries import TimeSeriesDataFrame, TimeSeriesPredictor

MODELS = ["SeasonalNaive", "ETS", "Theta", "RecursiveTabular", "DirectTabular", "TemporalFusionTransformer"]


def main() -> None:
    train, horizon, seconds, out = sys.argv[1:]
    data = TimeSeriesDataFrame.from_data_frame(pd.read_csv(train), id_column="id", timestamp_column="time")
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        predictor = TimeSeriesPredictor(
            target="value", prediction_length=int(horizon), eval_metric="MASE", path=folder, verbosity=0
        ).fit(data, hyperparameters={name: {} for name in MODELS}, time_limit=int(seconds))
        taken = time.perf_counter() - start
        forecasts = predictor.predict(data).to_data_frame().reset_index()
        forecasts.rename(columns={"item_id": "id", "timestamp": "time"}).to_csv(out, index=False)
        print(json.dumps({"seconds": taken, "models": predictor.model_names()}))


if __name__ == "__main__":
    main()
