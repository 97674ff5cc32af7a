"""LightGBM at 300 rounds of 0.05 with 31 leaves: TRAIN TEST TARGET METRIC THREADS REPEATS."""

import json
import sys
import time

import lightgbm
import numpy as np
import pandas as pd
from sklearn import metrics


def read(path: str) -> pd.DataFrame:
    return pd.read_parquet(path) if path.endswith(".parquet") else pd.read_csv(path)


def main(train_path: str, test_path: str, target: str, metric: str, threads: str, repeats: str) -> None:
    train, test = read(train_path), read(test_path)
    labels, truth = train.pop(target), test.pop(target)
    for name in train.columns:
        if not pd.api.types.is_numeric_dtype(train[name]):
            train[name] = train[name].astype("category")
            test[name] = test[name].astype(train[name].dtype)
    train.columns = test.columns = [f"x{i}" for i in range(train.shape[1])]
    kind = lightgbm.LGBMRegressor if metric == "rmse" else lightgbm.LGBMClassifier
    model = kind(n_estimators=300, learning_rate=0.05, num_leaves=31, n_jobs=int(threads), verbose=-1)
    times = []
    for _ in range(int(repeats)):
        start = time.perf_counter()
        model.fit(train, labels)
        times.append(time.perf_counter() - start)
    if metric == "rmse":
        score = metrics.root_mean_squared_error(truth, model.predict(test))
    elif metric == "roc_auc":
        score = metrics.roc_auc_score(truth, model.predict_proba(test)[:, 1])
    else:
        score = metrics.log_loss(truth, model.predict_proba(test), labels=model.classes_)
    print(json.dumps({"score": float(score), "seconds": float(np.median(times))}))


if __name__ == "__main__":
    main(*sys.argv[1:])
