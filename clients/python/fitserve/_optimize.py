"""Tunes the user's own function, with the server's searchers and schedulers."""

from __future__ import annotations

import contextlib
import threading
import time
import traceback
import uuid
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any

from tqdm.auto import tqdm

from fitserve._connection import Connection, FitserveError
from fitserve._jobs import warn_all
from fitserve._json import to_dict
from fitserve.v1 import search_pb2, study_pb2

Score = float | Mapping[str, Any]
Objective = Callable[[dict[str, Any]], Score | Generator[Score, None, None]]
"""Takes the parameters. Returns a score or named metrics, or yields one for each step so that it can be stopped."""

WAIT_SECONDS = 0.05
SIGNS_OF_LIFE_PER_SILENCE = 3
LONGEST_ERROR = 4096


def _number(value: Any) -> float | None:
    try:
        return None if isinstance(value, str | bytes) else float(value)
    except (TypeError, ValueError):
        return None


def _describe(error: Exception) -> str:
    """The error, and then as much of the end of its traceback as the server keeps."""
    return f"{repr(error)[: LONGEST_ERROR // 4]}\n{''.join(traceback.format_exception(error))[-LONGEST_ERROR // 2 :]}"


class Worker:
    """Asks for trials and runs them until the study is over."""

    def __init__(self, connection: Connection, study: str, objective: Objective) -> None:
        self._connection = connection
        self._study = study
        self._objective = objective
        # A paused generator keeps its state, so a trial that comes back here carries on without a checkpoint.
        self._paused: dict[int, tuple[Generator[Score, None, None], int]] = {}
        self._running: set[int] = set()
        self._halted = threading.Event()
        self._left_out: set[str] = set()

    def run(self, trials: int | None, threads: int, progress: bool) -> None:
        """One trial at a time runs on the caller's thread."""
        with tqdm(total=trials, desc=self._study, unit="trial", disable=not progress) as bar:
            pool = ThreadPoolExecutor(threads)
            try:
                if threads == 1:
                    self._work(bar)
                else:
                    for ended in as_completed([pool.submit(self._work, bar) for _ in range(threads)]):
                        ended.result()
            finally:
                self._halted.set()
                pool.shutdown(wait=False)
                for trial in self._running.copy():
                    with contextlib.suppress(FitserveError):
                        self._tell(trial, stopped=True)

    def _work(self, bar: tqdm[Any]) -> None:
        while not self._halted.is_set() and (asked := self._ask()).outcome != study_pb2.ASK_OUTCOME_FINISHED:
            if asked.outcome == study_pb2.ASK_OUTCOME_WAIT:
                time.sleep(WAIT_SECONDS)
                continue
            self._running.add(asked.trial)
            with self._signs_of_life(asked):
                self._run_trial(asked)
            self._running.discard(asked.trial)
            bar.update(max(0, asked.trial + 1 - bar.n))

    def _scored(self, value: Score) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            return {"score": float(value)}
        numbers = {str(name): _number(item) for name, item in value.items()}
        for name in {name for name, number in numbers.items() if number is None} - self._left_out:
            self._left_out.add(name)
            warn_all([f"the result {name!r} is not a number, so the study does not keep it"])
        return {"metrics": {name: number for name, number in numbers.items() if number is not None}}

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
                self._tell(asked.trial, **self._scored(outcome))
        except Exception as error:  # noqa: BLE001 - whatever the objective raises fails its trial alone
            self._tell(asked.trial, error=_describe(error))
            warn_all([f"trial {asked.trial} failed: {_describe(error)}"])

    def _run_steps(self, asked: study_pb2.AskResponse, steps: Generator[Score, None, None], done: int) -> None:
        for step, value in enumerate(steps, start=done + 1):
            # A trial that paused in another process has to be replayed up to where it stood.
            if step <= asked.start_step:
                continue
            scored = self._scored(value)
            # Another thread may be handed the trial before this one hears that it is paused.
            self._paused[asked.trial] = (steps, step)
            decision = self._report(asked.trial, step=step, **scored).decision
            if decision == study_pb2.DECISION_PAUSE:
                return
            self._paused.pop(asked.trial, None)
            if decision == study_pb2.DECISION_STOP:
                steps.close()
                return
        self._tell(asked.trial)
