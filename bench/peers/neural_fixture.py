"""Prints SciPy's densities and quantiles for test/fixtures/neural/distributions.json."""

import json
from itertools import product

from scipy import stats


def main() -> None:
    continuous = list(product([-7.5, 0.3, 40.0], [0.05, 2.0], [2.01, 3.5, 60.0]))
    counts = list(product([0, 3, 250], [0.2, 4.0, 200.0], [0.3, 20.0]))
    levels = list(product([0.001, 0.025, 0.1, 0.3, 0.4, 0.6, 0.9, 0.999], [2.0, 2.05, 2.5, 4.0, 9.0, 100.0]))
    fixture = {
        "student-t": [[y, [1, spread, df], -stats.t.logpdf(y, df, 1, spread)] for y, spread, df in continuous],
        "gaussian": [[y, [1, spread], -stats.norm.logpdf(y, 1, spread)] for y, spread, _ in continuous[::3]],
        "negative-binomial": [
            [y, [mean, shape], -stats.nbinom.logpmf(y, shape, shape / (shape + mean))] for y, mean, shape in counts
        ],
        "student-quantiles": [[level, df, stats.t.ppf(level, df)] for level, df in levels],
    }
    print(json.dumps(fixture))


if __name__ == "__main__":
    main()
