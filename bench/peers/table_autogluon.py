"""AutoGluon's score and its one-row latency in its own process: TRAIN TEST TARGET METRIC SECONDS."""

import json
import sys
import time

import numpy as np
import pandas as pd
from autogluon.tabular import TabularPredictor

TIMED_ROWS = 40


def main(train_path: str, test_path: str, target: str, metric: str, seconds: str) -> None:
    train, test = pd.read_csv(train_path), pd.read_csv(test_path)
    predictor = TabularPredictor(label=target, eval_metric=metric, verbosity=0)
    predictor.fit(train, presets="medium_quality", time_limit=float(seconds))
    predictor.persist()
    (score,) = predictor.evaluate(test, auxiliary_metrics=False).values()
    times = []
    for index in range(TIMED_ROWS):
        row = test.iloc[[index]].drop(columns=target)
        start = time.perf_counter()
        predictor.predict(row)
        times.append(time.perf_counter() - start)
    print(json.dumps({"score": abs(float(score)), "rowMilliseconds": 1000 * float(np.median(times))}))


if __name__ == "__main__":
    main(*sys.argv[1:])
