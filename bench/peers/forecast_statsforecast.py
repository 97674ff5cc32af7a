"""Forecasts a long CSV with one of statsforecast's automatic models, on one thread.

Usage: MODEL TRAIN.csv SEASON HORIZON OUT.csv. Prints the seconds that fitting and forecasting took.
"""

import json
import sys
import time
import warnings

import pandas as pd
from statsforecast.models import AutoARIMA, AutoETS, AutoTheta

MODELS = {"ets": AutoETS, "theta": AutoTheta, "arima": AutoARIMA}


def main() -> None:
    name, train, season, horizon, out = sys.argv[1:]
    warnings.simplefilter("ignore")
    histories = {key: rows["value"].to_numpy(float) for key, rows in pd.read_csv(train).groupby("id", sort=False)}
    model = MODELS[name](season_length=int(season))
    # The first call loads and compiles code, and is not counted.
    model.forecast(y=next(iter(histories.values()))[:20], h=int(horizon))
    start = time.process_time()
    means = {key: model.forecast(y=values, h=int(horizon))["mean"] for key, values in histories.items()}
    seconds = time.process_time() - start
    pd.concat(pd.DataFrame({"id": key, "mean": mean}) for key, mean in means.items()).to_csv(out, index=False)
    print(json.dumps({"seconds": seconds}))


if __name__ == "__main__":
    main()
