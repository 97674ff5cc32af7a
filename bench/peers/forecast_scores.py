"""Scores forecasts with the evaluators of GluonTS, fev and AutoGluon.

Usage: gluonts|autogluon DATA.csv FORECASTS.csv SEASON, or fev DATA.csv FORECASTS.csv SEASON WINDOWS.
DATA is a long hourly table (id, time, targets). FORECASTS is laid out as `fitserve predict` writes it, with a
`window` column if there are several. Prints the scores under fitserve's names.
"""

import json
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

LEVELS = [round(0.1 * i, 1) for i in range(1, 10)]
POINT_METRICS = ["MASE", "MAE", "MAPE", "SMAPE", "WAPE", "RMSLE"]
MEAN_METRICS = ["MSE", "RMSE", "RMSSE"]
QUANTILE_METRICS = ["WQL", "SQL"]
Scores = dict[str, float]


def our_name(name: str) -> str:
    return "sMAPE" if name == "SMAPE" else name


def gluonts_scores(data: pd.DataFrame, forecasts: pd.DataFrame, season: int, owa: bool) -> tuple[Scores, float]:
    """The scores, and the seconds that the evaluator took."""
    from gluonts.evaluation import Evaluator
    from gluonts.model.forecast import QuantileForecast

    keys = [name for name in forecasts.columns if name == "mean" or name.startswith("0.")]
    # Its Naive2 takes the season from the frequency alone.
    start_period = pd.Period("2020-01-01", f"{24 // season}h")
    truths = {
        key: pd.DataFrame(rows["value"].to_numpy(float), pd.period_range(start_period, periods=len(rows)))
        for key, rows in data.groupby("id", sort=False)
    }
    made = [
        QuantileForecast(rows[keys].to_numpy().T, truths[key].index[-len(rows)], keys, item_id=key)
        for key, rows in forecasts.groupby("id", sort=False)
    ]
    # With masking on, its Naive2 gets the seasonal indices wrong unless the history is a whole number of seasons.
    evaluator = Evaluator(LEVELS, season, calculate_owa=owa, num_workers=0, ignore_invalid_values=not owa)
    start = time.perf_counter()
    totals, _ = evaluator([truths[forecast.item_id] for forecast in made], made)
    seconds = time.perf_counter() - start
    same = ["MASE", "sMAPE", "MAPE", "MSE", "RMSE", "NRMSE", "ND", "MSIS", "seasonal_error", "abs_target_sum"]
    same += [f"{name}[{level}]" for name in ("QuantileLoss", "Coverage") for level in LEVELS] + ["OWA"] * owa
    renamed = {"WQL": "mean_wQuantileLoss"} | {f"WQL[{level}]": f"wQuantileLoss[{level}]" for level in LEVELS}
    return {ours: float(totals[theirs]) for ours, theirs in ({name: name for name in same} | renamed).items()}, seconds


def use_competition_seasonality_test() -> None:
    """GluonTS compares twice the squared autocorrelation with the limit, where M4 compared its absolute value."""
    from gluonts.ext.naive_2 import _predictor
    from statsmodels.tsa.stattools import acf

    def is_seasonal(values: Any, season: int) -> bool:
        correlations = acf(values, nlags=season)
        limit = 1.645 * np.sqrt((1 + 2 * np.sum(correlations[1:-1] ** 2)) / len(values))
        return len(values) >= 3 * season and bool(abs(correlations[-1]) > limit)

    _predictor.seasonality_test = is_seasonal


def autogluon_scores(data: pd.DataFrame, forecasts: pd.DataFrame, season: int, weights: list[float]) -> Scores:
    from autogluon.timeseries import TimeSeriesDataFrame
    from autogluon.timeseries.metrics import check_get_evaluation_metric

    def frame(table: pd.DataFrame) -> TimeSeriesDataFrame:
        return TimeSeriesDataFrame.from_data_frame(table, id_column="id", timestamp_column="time")

    horizon = len(weights)
    normalised = np.array(weights) * horizon / sum(weights)
    scores = {}
    for name in POINT_METRICS + MEAN_METRICS + QUANTILE_METRICS:
        point = forecasts["0.5" if name in POINT_METRICS else "mean"]
        table = forecasts[["id", "time", *map(str, LEVELS)]].assign(mean=point)
        metric = check_get_evaluation_metric(name, horizon, seasonal_period=season, horizon_weight=normalised)
        scores[our_name(name)] = -float(metric(frame(data), frame(table), target="value"))
    return scores


def fev_task(data: pd.DataFrame, folder: str, **options: object) -> Any:
    import fev

    path = Path(folder) / "data.parquet"
    data.rename(columns={"time": "timestamp"}).groupby("id").agg(list).reset_index().to_parquet(path)
    targets = [name for name in data.columns if name not in ("id", "time")]
    extra = [name for name in POINT_METRICS + MEAN_METRICS + QUANTILE_METRICS if name != "MASE"] + ["MQL"]
    task = fev.Task(
        str(path), target=targets, eval_metric="MASE", extra_metrics=extra, quantile_levels=LEVELS, **options
    )
    task.load_full_dataset(num_proc=1)
    return task


def fev_scores(task: Any, forecasts: pd.DataFrame) -> Scores:
    import datasets

    def summary(point: str) -> dict[str, float]:
        windows = []
        for _, window in forecasts.groupby("window"):
            by_target = window.groupby("target") if "target" in window else [(task.target_columns[0], window)]
            tables = {}
            for target, rows in by_target:
                lists = rows.groupby("id")[["mean", *map(str, LEVELS)]].agg(list)
                named = {name: lists[name].tolist() for name in map(str, LEVELS)}
                tables[target] = datasets.Dataset.from_dict(named | {"predictions": lists[point].tolist()})
            windows.append(datasets.DatasetDict(tables))
        return dict(task.evaluation_summary(windows, model_name="given"))

    by_median, by_mean = summary("0.5"), summary("mean")
    scores = {our_name(name): float(by_median[name]) for name in [*POINT_METRICS, *QUANTILE_METRICS, "MQL"]}
    return scores | {name: float(by_mean[name]) for name in MEAN_METRICS}


def main() -> None:
    warnings.simplefilter("ignore")
    peer, season = sys.argv[1], int(sys.argv[4])
    data, forecasts = (pd.read_csv(path, parse_dates=["time"]) for path in sys.argv[2:4])
    if peer == "gluonts":
        scores, seconds = gluonts_scores(data, forecasts, season, False)
        seconds = min(seconds, gluonts_scores(data, forecasts, season, False)[1])
        shipped = gluonts_scores(data, forecasts, season, True)[0]["OWA"]
        use_competition_seasonality_test()
        scores["OWA"] = gluonts_scores(data, forecasts, season, True)[0]["OWA"]
        print(json.dumps({"scores": scores, "seconds": seconds, "shippedOwa": shipped}))
    elif peer == "autogluon":
        horizon = len(forecasts) // forecasts["id"].nunique()
        weights = [float(horizon - step) for step in range(horizon)]
        print(json.dumps({"scores": autogluon_scores(data, forecasts, season, weights)}))
    else:
        windows = int(sys.argv[5])
        horizon = int(
            forecasts.groupby([name for name in ("id", "target", "window") if name in forecasts]).size().max()
        )
        with tempfile.TemporaryDirectory() as folder:
            task = fev_task(data, folder, horizon=horizon, num_windows=windows, seasonality=season)
            print(json.dumps({"scores": fev_scores(task, forecasts)}))


if __name__ == "__main__":
    main()
