"""Writes test/fixtures/tabular/sklearn.json: scikit-learn's and SciPy's answers on generated data."""

import json
import sys
from pathlib import Path

import numpy as np
from scipy import stats
from sklearn import linear_model, metrics

ROWS = 40
LEVELS = [0.1, 0.5, 0.9]
random = np.random.default_rng(0)


def classification(classes: int, weights: np.ndarray | None) -> dict[str, object]:
    labels = random.permutation(np.arange(ROWS) ** 2 % 7 % classes)
    counts = random.integers(1, 4, (ROWS, classes)) + np.eye(classes)[labels]
    outputs = counts / counts.sum(axis=1, keepdims=True)
    chosen = outputs.argmax(axis=1)
    given = {"sample_weight": weights}
    averaged = {**given, "average": "binary" if classes == 2 else "macro", "zero_division": 0}
    truth, ranked = (labels, outputs[:, 1]) if classes == 2 else (np.eye(classes)[labels], outputs)
    return {
        "kind": "binary" if classes == 2 else "multiclass",
        "labels": labels,
        "weights": weights,
        "outputs": outputs,
        "confusion": metrics.confusion_matrix(labels, chosen, **given),
        "scores": {
            "accuracy": metrics.accuracy_score(labels, chosen, **given),
            "balanced_accuracy": metrics.balanced_accuracy_score(labels, chosen, **given),
            "f1": metrics.f1_score(labels, chosen, **averaged),
            "precision": metrics.precision_score(labels, chosen, **averaged),
            "recall": metrics.recall_score(labels, chosen, **averaged),
            "mcc": metrics.matthews_corrcoef(labels, chosen, **given),
            "roc_auc": metrics.roc_auc_score(truth, ranked, **given),
            "average_precision": metrics.average_precision_score(truth, ranked, **given),
            "log_loss": metrics.log_loss(labels, outputs, **given),
        },
    }


def quantiles(weights: np.ndarray | None) -> dict[str, object]:
    labels = random.normal(size=ROWS).round(2)
    outputs = np.sort(labels[:, None] + random.normal(size=(ROWS, 3)), axis=1).round(2)
    given = {"sample_weight": weights}
    losses = [metrics.mean_pinball_loss(labels, outputs[:, k], alpha=level, **given) for k, level in enumerate(LEVELS)]
    return {
        "kind": "quantile",
        "labels": labels,
        "weights": weights,
        "outputs": outputs,
        "scores": {
            "rmse": metrics.root_mean_squared_error(labels, outputs[:, 1], **given),
            "mae": metrics.mean_absolute_error(labels, outputs[:, 1], **given),
            "r2": metrics.r2_score(labels, outputs[:, 1], **given),
            "pinball": np.mean(losses),
        },
    }


def linear_models() -> dict[str, object]:
    x = random.normal(size=(ROWS, 2)).round(2)
    values = (x @ [2, -1] + random.normal(size=ROWS)).round(2)
    scaled = x / x.std(axis=0)
    answers = {"ridge": {"labels": values, "outputs": linear_model.Ridge(alpha=2).fit(scaled, values).predict(scaled)}}
    for name, labels in {"logistic": np.digitize(values, [0]), "softmax": np.digitize(values, [-1, 1])}.items():
        model = linear_model.LogisticRegression(C=0.5, tol=1e-10).fit(scaled, labels)
        answers[name] = {"labels": labels, "outputs": model.predict_proba(scaled).round(6)}
    return {"x": x, "answers": answers}


def main(path: str) -> None:
    cases = []
    for weights in [None, random.uniform(0.1, 3, ROWS).round(1)]:
        cases += [classification(2, weights), classification(3, weights), quantiles(weights)]
    first = random.integers(0, 8, ROWS)
    second = first + random.integers(0, 8, ROWS)
    correlations = {
        "first": first,
        "second": second,
        "pearson": stats.pearsonr(first, second)[0],
        "spearman": stats.spearmanr(first, second)[0],
    }
    fixture = {"levels": LEVELS, "cases": cases, "correlations": correlations, "linear": linear_models()}
    Path(path).write_text(json.dumps(fixture, default=lambda array: array.tolist(), separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main(sys.argv[1])
