"""Runs one of Optuna's samplers on the test functions of bench/support/test-functions.ts.

Usage: optuna_search.py SAMPLER SEEDS TRIALS FUNCTION...   or   optuna_search.py version
Prints the best value of each run and the mean wall time of a trial.
"""

import json
import math
import sys
import time
from collections.abc import Callable
from itertools import pairwise

import optuna

HARTMANN_WEIGHTS = [1.0, 1.2, 3.0, 3.2]
HARTMANN_SCALES = [
    [10, 3, 17, 3.5, 1.7, 8],
    [0.05, 10, 17, 0.1, 8, 14],
    [3, 3.5, 1.7, 10, 17, 8],
    [17, 8, 0.05, 10, 0.1, 14],
]
HARTMANN_CENTRES = [
    [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
    [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
    [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650],
    [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
]
GRID_STEPS = 20
SHIFTS = {"a": 1.0, "b": 0.5, "c": 0.0, "d": 2.0}


def branin(x: list[float]) -> float:
    valley = x[1] - 5.1 / (4 * math.pi**2) * x[0] ** 2 + 5 / math.pi * x[0] - 6
    return valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(x[0]) + 10


def hartmann(x: list[float]) -> float:
    return -sum(
        weight * math.exp(-sum(s * (v - c) ** 2 for s, v, c in zip(scales, x, centres, strict=True)))
        for weight, scales, centres in zip(HARTMANN_WEIGHTS, HARTMANN_SCALES, HARTMANN_CENTRES, strict=True)
    )


def rosenbrock(x: list[float]) -> float:
    return sum(100 * (b - a * a) ** 2 + (1 - a) ** 2 for a, b in pairwise(x))


FUNCTIONS: dict[str, tuple[Callable[[list[float]], float], list[tuple[float, float]]]] = {
    "branin": (branin, [(-5, 10), (0, 15)]),
    "hartmann": (hartmann, [(0, 1)] * 6),
    "rosenbrock": (rosenbrock, [(-2, 2)] * 4),
}


def objective_for(name: str) -> Callable[[optuna.Trial], float]:
    mixed = name.endswith("-mixed")
    function, bounds = FUNCTIONS[name.removesuffix("-mixed")]

    def objective(trial: optuna.Trial) -> float:
        x = [
            trial.suggest_float(
                f"x{i}", low, high, step=(high - low) / GRID_STEPS if mixed and i < len(bounds) / 2 else None
            )
            for i, (low, high) in enumerate(bounds)
        ]
        return function(x) + (SHIFTS[str(trial.suggest_categorical("shift", list(SHIFTS)))] if mixed else 0)

    return objective


def main() -> None:
    if sys.argv[1] == "version":
        print(json.dumps(optuna.__version__))
        return
    if sys.argv[1] == "gp":
        import torch

        torch.set_num_threads(1)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    default = type(optuna.create_study().sampler)
    sampler = {"tpe": optuna.samplers.TPESampler, "gp": optuna.samplers.GPSampler, "default": default}[sys.argv[1]]
    seeds, trials, names = int(sys.argv[2]), int(sys.argv[3]), sys.argv[4:]
    # The first model-based trial imports PyTorch, which is no part of a suggestion's cost.
    optuna.create_study(sampler=sampler(seed=0)).optimize(objective_for(names[0]), n_trials=12)
    best: dict[str, list[float]] = {name: [] for name in names}
    start = time.perf_counter()
    for name in names:
        for seed in range(seeds):
            study = optuna.create_study(sampler=sampler(seed=seed))
            study.optimize(objective_for(name), n_trials=trials)
            best[name].append(study.best_value)
    milliseconds = 1000 * (time.perf_counter() - start) / (len(names) * seeds * trials)
    print(json.dumps({"sampler": sampler.__name__, "best": best, "milliseconds": milliseconds}))


main()
