"""Replies as pandas and NumPy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from fitserve._json import to_dict
from fitserve._tables import from_table
from fitserve.v1 import evaluation_pb2, model_pb2


@dataclass(frozen=True)
class Evaluation:
    metrics: dict[str, float]
    """Of the first model."""
    scores: pd.DataFrame
    """A row for each model, and a column for each metric."""
    per_series: dict[str, pd.DataFrame]
    slices: dict[str, pd.DataFrame]
    calibration: dict[str, pd.DataFrame]
    importance: dict[str, dict[str, float]]
    details: dict[str, dict[str, Any]]
    message: evaluation_pb2.Evaluation
    """The whole reply, with the task and the data's fingerprint."""

    @classmethod
    def of(cls, message: evaluation_pb2.Evaluation) -> Evaluation:
        rows = [{**dict(sorted(s.metrics.items())), "predict_seconds": s.predict_seconds} for s in message.scores]
        return cls(
            metrics=dict(message.scores[0].metrics),
            scores=pd.DataFrame(rows, index=[s.name for s in message.scores]),
            per_series={s.name: from_table(s.per_series) for s in message.scores if s.HasField("per_series")},
            slices={s.name: from_table(s.slices) for s in message.scores if s.HasField("slices")},
            calibration={s.name: from_table(s.calibration) for s in message.scores if s.HasField("calibration")},
            importance={s.name: {f.name: f.importance for f in s.feature_importance} for s in message.scores},
            details={s.name: to_dict(s.details) for s in message.scores},
            message=message,
        )


def leaderboard(model: model_pb2.Model) -> pd.DataFrame:
    """The models that `auto` tried, best first."""
    fields = ("name", "score", "weight", "fit_seconds", "predict_seconds")
    entries = model.summary.leaderboard
    return pd.DataFrame([{**{field: getattr(entry, field) for field in fields}, **entry.metrics} for entry in entries])
