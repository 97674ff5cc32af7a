"""Writes small XGBoost and LightGBM models, with rows and the libraries' own answers to them: FOLDER [ROUNDS]."""

import gzip
import json
import sys
from pathlib import Path
from typing import Any

import lightgbm
import numpy as np
import pandas as pd
import xgboost

TEST_ROWS = 16
XGBOOST: dict[str, tuple[str, dict[str, Any]]] = {
    "regression.json": ("value", {}),
    "binary.ubj": ("binary", {"objective": "binary:logistic", "max_cat_to_onehot": 1}),
    "multiclass.json": ("class", {"objective": "multi:softprob", "num_class": 3}),
    "stopped.ubj": ("class", {"objective": "multi:softprob", "num_class": 3, "num_parallel_tree": 2}),
    "vector-leaves.json": (
        "class",
        {"objective": "multi:softprob", "num_class": 3, "multi_strategy": "multi_output_tree"},
    ),
    "dart.json": ("amount", {"objective": "reg:tweedie", "booster": "dart", "rate_drop": 0.5}),
    "quantiles.json": ("value", {"objective": "reg:quantileerror", "quantile_alpha": [0.1, 0.9]}),
    "logit.json": ("binary", {"objective": "binary:logitraw"}),
}
LIGHTGBM: dict[str, tuple[str, dict[str, Any]]] = {
    "regression.txt": ("value", {}),
    "binary.txt": ("binary", {"objective": "binary", "sigmoid": 0.7}),
    "multiclass.txt": ("class", {"objective": "multiclass", "num_class": 3}),
    "one-against-rest.txt": ("class", {"objective": "multiclassova", "num_class": 3}),
    "forest.txt": ("amount", {"objective": "poisson", "boosting": "rf", "bagging_freq": 1, "bagging_fraction": 0.7}),
    "zeros.txt": ("amount", {"zero_as_missing": True, "reg_sqrt": True}),
}


def make_rows(count: int, seed: int) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    random = np.random.default_rng(seed)
    x, steps = random.normal(size=count).round(1), random.integers(-2, 3, count) * 1.0
    seconds = 1.7e9 + random.integers(0, 1000, count)
    town, size, grade = (random.integers(0, most, count) for most in (7, 3, 3))
    value = x + steps % 2 + (seconds - 1.7e9) / 400 + town % 3 + (size == 1) + grade + random.normal(size=count) / 3
    x[random.random(count) < 0.2] = np.nan
    town[random.random(count) < 0.15] = -1
    towns = ["Ayr", "Bath", "Cork", "Derry", "Ely", "Fife", "Győr"]
    rows = pd.DataFrame({"unit price": x, "steps": steps, "seconds": seconds})
    rows["town"] = pd.Categorical.from_codes(town, towns)
    rows["size"] = pd.Categorical.from_codes(size, [10, 20, 35])
    rows["grade"] = pd.Categorical.from_codes(grade, ["low", "mid", "high"], ordered=True)
    labels = {"value": value, "binary": value > 4, "class": np.digitize(value, [3, 5]), "amount": np.exp(value / 3)}
    return rows, labels


def main(folder: str, rounds: str = "3") -> None:
    out = Path(folder)
    (train, labels), (test, test_labels) = make_rows(600, 0), make_rows(TEST_ROWS, 1)
    # Training never sees this column missing.
    test.loc[:2, "steps"] = np.nan
    models = {}

    def keep(name: str, content: bytes, predictions: Any, effects: Any) -> None:
        (out / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))
        models[name] = {"predictions": np.ravel(predictions).tolist(), "effects": np.ravel(effects).tolist()}

    for name, (label, settings) in XGBOOST.items():
        # Trees with a vector in each leaf take no categories.
        columns = list(train)[: 3 if "multi_strategy" in settings else None]
        data = xgboost.DMatrix(train[columns], labels[label], enable_categorical=True)
        stopping = {}
        if name == "stopped.ubj":
            wrong = xgboost.DMatrix(test, 2 - test_labels[label], enable_categorical=True)
            stopping = {"evals": [(wrong, "wrong")], "early_stopping_rounds": 2, "verbose_eval": False}
        booster = xgboost.train({"max_depth": 4, "nthread": 1, **settings}, data, int(rounds), **stopping)
        rows = xgboost.DMatrix(test[columns], enable_categorical=True)
        predictions = booster.predict(rows, iteration_range=(0, booster.best_iteration + 1 if stopping else 0))
        effects = booster.predict(rows, pred_contribs=True)[:2] if name == "regression.json" else []
        keep(f"xgboost-{name}", bytes(booster.save_raw(name.split(".")[1])), predictions, effects)
    for name, (label, settings) in LIGHTGBM.items():
        common = {"num_leaves": 12, "min_data_per_group": 5, "learning_rate": 0.3, "num_threads": 1, "verbose": -1}
        model = lightgbm.train({**common, **settings}, lightgbm.Dataset(train, labels[label]), int(rounds))
        effects = model.predict(test[:2], pred_contrib=True) if name in ("regression.txt", "multiclass.txt") else []
        keep(f"lightgbm-{name}", model.model_to_string().encode(), model.predict(test), effects)
    cells = {name: [None if pd.isna(cell) else cell for cell in test[name].tolist()] for name in test}
    (out / "expected.json").write_text(json.dumps({"columns": cells, "models": models}))


if __name__ == "__main__":
    main(*sys.argv[1:])
