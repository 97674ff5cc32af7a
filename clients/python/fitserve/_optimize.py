"""Tunes the user's own function, with the server's searchers and schedulers."""

from __future__ import annotations

import contextlib
import math
import threading
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from tqdm.auto import tqdm

from fitserve._connection import Connection, FitserveError
from fitserve._jobs import warn_all
from fitserve._json import to_dict
from fitserve.v1 import search_pb2, study_pb2

Score = float | Mapping[str, float]
Objective = Callable[[dict[str, Any]], Score | Generator[Score, None, None]]
"""Takes the parameters. Returns a score or named metrics, or yields one for each step so that it can be stopped."""

WAIT_SECONDS = 0.05
SIGNS_OF_LIFE_PER_SILENCE = 3


@dataclass(frozen=True)
class Study:
    name: str
    best_parameters: dict[str, Any]
    best_score: float
    trials: pd.DataFrame
    """A row for each trial: number, state, score, resource, error and then its parameters."""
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
        }
        for page in pages
        for trial in page.trials
    ]
    best = pages[0].best_trial
    importance = {entry.name: entry.importance for entry in pages[0].importance}
    score = best.score if best.HasField("score") else math.nan
    return Study(name, to_dict(best.parameters), score, pd.DataFrame(rows), importance)


def _scored(value: Score) -> dict[str, Any]:
    if isinstance(value, Mapping):
        return {"metrics": {name: float(number) for name, number in value.items()}}
    return {"score": float(value)}


class Worker:
    """Asks for trials and runs them, one at a time, until the study is over."""

    def __init__(self, connection: Connection, study: str, objective: Objective) -> None:
        self._connection = connection
        self._study = study
        self._objective = objective
        # A paused generator keeps its state, so a trial that comes back here carries on without a checkpoint.
        self._paused: dict[int, tuple[Generator[Score, None, None], int]] = {}

    def run(self, trials: int | None, progress: bool) -> None:
        with tqdm(total=trials, desc=self._study, unit="trial", disable=not progress) as bar:
            while (asked := self._ask()).outcome != study_pb2.ASK_OUTCOME_FINISHED:
                if asked.outcome == study_pb2.ASK_OUTCOME_WAIT:
                    time.sleep(WAIT_SECONDS)
                    continue
                with self._signs_of_life(asked):
                    self._run_trial(asked)
                bar.update(max(0, asked.trial + 1 - bar.n))

    def _ask(self) -> study_pb2.AskResponse:
        request = study_pb2.AskRequest(study=self._study, request_id=str(uuid.uuid4()))
        return self._connection.call("StudyService/Ask", request, study_pb2.AskResponse)

    def _report(self, trial: int, **fields: Any) -> study_pb2.ReportResponse:
        request = study_pb2.ReportRequest(study=self._study, trial=trial, request_id=str(uuid.uuid4()), **fields)
        return self._connection.call("StudyService/Report", request, study_pb2.ReportResponse)

    def _tell(self, trial: int, **fields: Any) -> None:
        request = study_pb2.TellRequest(study=self._study, trial=trial, **fields)
        self._connection.call("StudyService/Tell", request, search_pb2.Trial)

    @contextlib.contextmanager
    def _signs_of_life(self, asked: study_pb2.AskResponse) -> Iterator[None]:
        done = threading.Event()

        def beat() -> None:
            while not done.wait(asked.silence_seconds / SIGNS_OF_LIFE_PER_SILENCE):
                with contextlib.suppress(FitserveError):
                    self._report(asked.trial)

        threading.Thread(target=beat, daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def _run_trial(self, asked: study_pb2.AskResponse) -> None:
        try:
            if asked.trial in self._paused:
                self._run_steps(asked, *self._paused.pop(asked.trial))
            elif isinstance(outcome := self._objective(to_dict(asked.parameters)), Generator):
                self._run_steps(asked, outcome, 0)
            else:
                self._tell(asked.trial, **_scored(outcome))
        except KeyboardInterrupt:
            self._tell(asked.trial, stopped=True)
            raise
        except Exception as error:  # noqa: BLE001 - whatever the objective raises fails its trial alone
            self._tell(asked.trial, error=repr(error))
            warn_all([f"trial {asked.trial} failed: {error!r}"])

    def _run_steps(self, asked: study_pb2.AskResponse, steps: Generator[Score, None, None], done: int) -> None:
        for step, value in enumerate(steps, start=done + 1):
            # A trial that paused in another process has to be replayed up to where it stood.
            if step <= asked.start_step:
                continue
            decision = self._report(asked.trial, step=step, **_scored(value)).decision
            if decision == study_pb2.DECISION_PAUSE:
                self._paused[asked.trial] = (steps, step)
                return
            if decision == study_pb2.DECISION_STOP:
                steps.close()
                return
        self._tell(asked.trial)
