"""Writes a noisy regression table of 45 numbers and 5 categories as Parquet: PATH ROWS SEED."""

import json
import sys

import numpy as np
import pandas as pd

CATEGORY_COUNTS = [3, 8, 20, 50, 200]


def main(path: str, rows: str, seed: str) -> None:
    count = int(rows)
    fixed, random = np.random.default_rng(0), np.random.default_rng(int(seed))
    x = random.standard_normal((45, count), dtype=np.float32)
    y = fixed.normal(0, 0.3, 20) @ x[:20] + 2 * np.sin(x[0] * x[1]) + np.abs(x[2]) * (x[3] > 0) + x[4] * x[5]
    x[10, random.random(count) < 0.1] = np.nan
    table = pd.DataFrame({f"x{i}": column for i, column in enumerate(x)})
    for i, size in enumerate(CATEGORY_COUNTS):
        codes = random.integers(size, size=count)
        y += fixed.normal(0, 0.5, size)[codes]
        table[f"c{i}"] = pd.Categorical.from_codes(codes, [f"v{code}" for code in range(size)])
    table["y"] = y + random.standard_normal(count)
    table.to_parquet(path)
    print(json.dumps({"rows": count}))


if __name__ == "__main__":
    main(*sys.argv[1:])
