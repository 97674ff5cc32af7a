"""Opening a study, and reading it back."""

from __future__ import annotations

import math
import uuid
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fitserve._connection import Connection
from fitserve._jobs import warn_all
from fitserve._json import build, to_dict
from fitserve.v1 import search_pb2, study_pb2


def open_study(connection: Connection, fields: dict[str, Any], extend: bool) -> study_pb2.Study:
    """Creates or joins a study. `trials` is its total, unless `extend` makes it the number to add."""

    def create(**changes: Any) -> study_pb2.Study:
        request = build(study_pb2.CreateStudyRequest, {**fields, **changes})
        return connection.call("StudyService/CreateStudy", request, study_pb2.Study)

    study = create(extend=extend, request_id=str(uuid.uuid4()))
    started = sum(count for _, count in study.counts.ListFields())
    total = fields["search"].get("trials")
    if not extend and total is not None and total > study.search.trials:
        search = {**fields["search"], "trials": total - started, **({"initial_points": []} if started else {})}
        # Processes that ask for the same total send the same id, so only one of them raises it.
        return create(search=search, extend=True, request_id=f"up to {total}")
    if study.state == study_pb2.STUDY_STATE_FINISHED:
        advice = "ask for more `trials` in all, or pass extend=True to add some"
        warn_all([f"study {study.name!r} has finished, after {started} trials, so none will run; {advice}"])
    return study


@dataclass(frozen=True)
class Study:
    name: str
    best_parameters: dict[str, Any]
    best_score: float
    trials: pd.DataFrame
    """A row for each trial: number, state, score, resource, error, and then its parameters and metrics."""
    importance: dict[str, float]


def read_study(connection: Connection, name: str) -> Study:
    request = study_pb2.GetStudyRequest(name=name, omit_curves=True)
    pages = [connection.call("StudyService/GetStudy", request, study_pb2.Study)]
    while pages[-1].next_page_token:
        request.page_token = pages[-1].next_page_token
        pages.append(connection.call("StudyService/GetStudy", request, study_pb2.Study))
    rows = [
        {
            "number": trial.number,
            "state": search_pb2.TrialState.Name(trial.state).removeprefix("TRIAL_STATE_").lower(),
            "score": trial.score if trial.HasField("score") else math.nan,
            "resource": trial.resource,
            "error": trial.error,
            **{f"parameters.{key}": value for key, value in to_dict(trial.parameters).items()},
            **{f"metrics.{key}": value for key, value in sorted(trial.metrics.items())},
        }
        for page in pages
        for trial in page.trials
    ]
    best = pages[0].best_trial
    importance = {entry.name: entry.importance for entry in pages[0].importance}
    score = best.score if best.HasField("score") else math.nan
    return Study(name, to_dict(best.parameters), score, pd.DataFrame(rows), importance)
