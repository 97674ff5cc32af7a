"""Times pandas on a CSV file, saves it as Parquet, and times pandas on that."""

import json
import sys
import time

import pandas as pd


def main(csv: str, parquet: str) -> None:
    start = time.perf_counter()
    frame = pd.read_csv(csv)
    csv_seconds = time.perf_counter() - start
    frame.to_parquet(parquet, use_dictionary=False)
    del frame
    start = time.perf_counter()
    pd.read_parquet(parquet)
    print(json.dumps({"CSV seconds": csv_seconds, "Parquet seconds": time.perf_counter() - start}))


if __name__ == "__main__":
    main(*sys.argv[1:])
