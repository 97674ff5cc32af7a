"""The CPU seconds of LightGBM's pred_contrib on one thread, and the model that it ran on: TABLE MODEL ROWS."""

import json
import sys
import time

import lightgbm
import pandas as pd


def main(table_path: str, model_path: str, rows: str) -> None:
    table = pd.read_parquet(table_path)
    labels = table.pop("y")
    model = lightgbm.train({"learning_rate": 0.05, "verbose": -1}, lightgbm.Dataset(table, labels), 300)
    model.save_model(model_path)
    start = time.process_time()
    effects = model.predict(table[: int(rows)], pred_contrib=True, num_threads=1)
    print(json.dumps({"seconds": time.process_time() - start, "first": effects[0][:-1].tolist()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
