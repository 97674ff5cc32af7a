"""Following a job: its events, each exactly once, and a progress bar."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator

from google.protobuf.message import Message
from tqdm.auto import tqdm

from fitserve._connection import Connection, FitserveError
from fitserve.v1 import job_pb2

FINAL_STATES = (job_pb2.JOB_STATE_SUCCEEDED, job_pb2.JOB_STATE_FAILED, job_pb2.JOB_STATE_CANCELLED)
METRICS_SHOWN = 3

OnEvent = Callable[[job_pb2.JobEvent], object]


class FitserveWarning(UserWarning):
    """Something that the server ignored or assumed."""


def warn_all(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, FitserveWarning, stacklevel=4)


def job_events(connection: Connection, method: str, request: Message) -> Iterator[job_pb2.JobEvent]:
    """After a dropped connection, the watch resumes from the last event seen."""
    retrier = connection.retrier()
    state = None
    while True:
        try:
            for event in connection.stream(method, [request], job_pb2.JobEvent):
                retrier.progressed()
                state = event.state
                method = "JobService/WatchJob"
                request = job_pb2.WatchJobRequest(job_id=event.job_id, after_sequence=event.sequence)
                yield event
            return
        except FitserveError as error:
            if state == job_pb2.JOB_STATE_SUCCEEDED:
                return
            if state in FINAL_STATES:
                raise
            retrier.after(error)


def wait_for_result(
    events: Iterable[job_pb2.JobEvent], title: str, time_limit: float | None, progress: bool, on_event: OnEvent | None
) -> job_pb2.JobResult:
    result = job_pb2.JobResult()
    started: float | None = None
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
    with tqdm(total=1.0, desc=title, bar_format=layout, disable=not progress) as bar:
        for event in events:
            now = event.time.ToMilliseconds() / 1000
            if event.state == job_pb2.JOB_STATE_RUNNING:
                started = started or now
            share = (now - started) / time_limit if started and time_limit else 0.0
            if event.HasField("step"):
                bar.set_postfix(dict(sorted(event.step.metrics.items())[:METRICS_SHOWN]), refresh=False)
                share = share if event.step.source else max(share, event.step.progress)
            if event.HasField("result"):
                result, share = event.result, 1.0
            if event.warning:
                warn_all([event.warning])
            bar.update(max(0.0, min(1.0, share) - bar.n))
            if on_event:
                on_event(event)
    return result
