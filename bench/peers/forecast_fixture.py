"""Writes test/fixtures/forecasting/peers.json: generated series and forecasts, and what the peers make of them."""

import json
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from forecast_scores import LEVELS, autogluon_scores, fev_scores, fev_task, gluonts_scores
from statsforecast.models import TSB, CrostonClassic, CrostonSBA
from statsmodels.tsa.api import SARIMAX, ETSModel

HORIZON = 3
SEASON = 4
WEIGHTS = [3.0, 0.0, 1.5]
RANDOM = np.random.default_rng(0)
# Each of fev's tasks beside the same in fitserve's words.
FEV_TASKS: list[tuple[dict[str, Any], dict[str, Any]]] = [
    ({"num_windows": 2, "window_step_size": 2}, {"windows": 2, "windowStep": 2}),
    ({"num_windows": 2, "initial_cutoff": 24}, {"windows": 2, "firstCutoffIndex": 24}),
    ({"initial_cutoff": -9, "min_context_length": 20}, {"firstCutoffIndex": -9, "minContext": 20}),
    (
        {"initial_cutoff": "2024-01-01T20:30", "window_step_size": "3h", "max_context_length": 7},
        {"firstCutoffTime": "2024-01-01T20:30", "maxContext": 7},
    ),
]


def generated_data() -> pd.DataFrame:
    tables = []
    for number, length in enumerate([28, 35, 40]):
        steps = np.arange(length)
        level = 10.0 * 4**number
        table = {"id": f"s{number}", "time": pd.date_range(f"2024-01-01T0{number}:00", periods=length, freq="h")}
        for name, swing in (("other", 0.1), ("value", 0.4)):
            shape = 1 + swing * np.cos(2 * np.pi * steps / SEASON) + RANDOM.normal(0, 0.03, length)
            table[name] = (level * shape).round(2)
        tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True)


def guess(key: str, times: Any, last: float) -> pd.DataFrame:
    levels = [0.025, *LEVELS, 0.975]
    draws = np.sort(last * RANDOM.uniform(0.4, 1.7, (HORIZON, len(levels)))).round(2)
    return pd.DataFrame(draws, columns=list(map(str, levels))).assign(id=key, time=times, mean=draws.mean(1).round(2))


def columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    plain = table.assign(time=pd.to_datetime(table["time"]).dt.strftime("%Y-%m-%dT%H:%M"))
    return {name: [None if pd.isna(cell) else cell for cell in plain[name].tolist()] for name in plain}


def fev_case(data: pd.DataFrame, theirs: dict[str, Any], ours: dict[str, Any]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        task = fev_task(data, folder, horizon=HORIZON, seasonality=SEASON, **theirs)
        forecasts = pd.concat(
            guess(past["id"], future["timestamp"], past[target][0]).assign(target=target, window=number)
            for number, window in enumerate(task.iter_windows(num_proc=1))
            for past, future in zip(*window.get_input_data(), strict=True)
            for target in task.target_columns
        ).drop(columns=["0.025", "0.975"])
        return {"options": ours, "forecasts": columns(forecasts), "scores": fev_scores(task, forecasts)}


def model_cases() -> dict[str, Any]:
    steps = np.arange(80)
    shocks = RANDOM.normal(0, 1, 81)
    values = (60 + 8 * np.sin(np.pi * steps / 2) + np.cumsum(0.3 + shocks[1:] - 0.4 * shocks[:-1])).round(2)
    demand = (RANDOM.integers(1, 9, 60) * (RANDOM.uniform(size=60) < 0.3)).astype(float)

    # statsforecast's optimiser stops short of the maximum likelihood on this series, and that of statsmodels does not.
    def band(model: Any, upper: str) -> dict[str, list[float]]:
        ahead = model.fit(disp=False).get_prediction(len(values), len(values) + 5).summary_frame(alpha=0.2)
        return {"mean": ahead["mean"].tolist(), "upper": ahead[upper].tolist()}

    demand_models = {"classic": CrostonClassic(), "sba": CrostonSBA(), "tsb": TSB(0.1, 0.1)}
    return {
        "values": values.tolist(),
        "arima": band(SARIMAX(pd.Series(values), order=(1, 1, 1), seasonal_order=(0, 1, 1, SEASON)), "mean_ci_upper"),
        "ets": band(ETSModel(pd.Series(values), trend="add", seasonal="add", seasonal_periods=SEASON), "pi_upper"),
        "demand": demand.tolist(),
        "croston": {name: float(model.forecast(y=demand, h=1)["mean"][0]) for name, model in demand_models.items()},
    }


def main() -> None:
    warnings.simplefilter("ignore")
    data = generated_data()
    single = data.drop(columns="other")
    last = pd.concat(
        guess(str(key), rows["time"].to_numpy()[-HORIZON:], rows["value"].iloc[0]) for key, rows in single.groupby("id")
    )
    gapped = data.copy()
    gapped.loc[[5, 26, 50], "value"] = np.nan
    gapped_single = gapped.drop(columns="other")
    fixture = {
        "horizon": HORIZON,
        "season": SEASON,
        "data": columns(data),
        "gapped": columns(gapped),
        "forecasts": columns(last),
        "gluonts": gluonts_scores(single, last, SEASON, True)[0],
        "gluontsGapped": gluonts_scores(gapped_single, last, SEASON, False)[0],
        "weights": WEIGHTS,
        "autogluon": autogluon_scores(gapped_single, last, SEASON, WEIGHTS),
        "fev": [fev_case(data, theirs, ours) for theirs, ours in FEV_TASKS],
        "models": model_cases(),
    }
    path = Path(__file__).parents[2] / "test/fixtures/forecasting/peers.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(fixture, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
