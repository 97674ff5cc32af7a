"""Prints pandas' statistics of a CSV file as JSON. With no file, prints test/fixtures/analysis/peers.json."""

import json
import sys

import numpy as np
import pandas as pd
from scipy import stats

NAMES = {"25%": "q25", "50%": "median", "75%": "q75", "unique": "distinct", "freq": "top_count"}


def describe(frame: pd.DataFrame) -> dict[str, object]:
    numbers = frame.select_dtypes("number")
    summary = numbers.describe().rename(index=NAMES)
    summary.loc["distinct"] = numbers.nunique()
    texts = frame.drop(columns=numbers.columns).describe().rename(index=NAMES).drop(index="top")
    return {
        "summary": summary.to_dict() | texts.astype(float).to_dict(),
        "missing": frame.isna().sum().to_dict(),
        "pearson": numbers.corr("pearson").to_dict(),
        "spearman": numbers.corr("spearman").to_dict(),
    }


def fixture() -> dict[str, object]:
    random = np.random.default_rng(0)
    base = random.normal(size=40)
    frame = pd.DataFrame(
        {
            "plain": base.round(3),
            "skewed": np.exp(base + random.normal(size=40)).round(2),
            "tied": np.round(-base + random.normal(size=40)),
            "far": 1e9 + (base + random.normal(size=40)).round(1),
            "word": random.choice(["a", "b", "c"], 40),
        }
    )
    for name in ["skewed", "tied", "word"]:
        frame.loc[random.random(40) < 0.2, name] = None
    counts = [(3, 40, 9, 25), (0, 500, 4, 20), (120, 1000, 30, 400)]
    tails = [
        [stats.fisher_exact([[a, n - a], [b, m - b]], alternative=side).pvalue for side in ("less", "greater")]
        for a, n, b, m in counts
    ]
    return {
        "rows": json.loads(frame.to_json(orient="records")),
        **describe(frame),
        "fisher": [{"counts": own, "p": 2 * min(both)} for own, both in zip(counts, tails, strict=True)],
        "kolmogorov": stats.ks_2samp(frame["plain"], frame["tied"].dropna()).statistic,
    }


def main(paths: list[str]) -> None:
    # "None" is a kind of masonry in Ames, which pandas would take for a missing value.
    # Its two columns with leading zeros are codes.
    codes = {"PID": str, "MS SubClass": str}
    read = [pd.read_csv(path, keep_default_na=False, na_values=["", "NA"], dtype=codes) for path in paths]
    print(json.dumps(describe(read[0]) if read else fixture()))


if __name__ == "__main__":
    main(sys.argv[1:])
