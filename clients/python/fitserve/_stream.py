"""The prediction stream, which sends unanswered requests again after a dropped connection."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Iterable, Iterator

from fitserve._connection import Connection, FitserveError
from fitserve.v1.prediction_pb2 import PredictRequest, PredictResponse

MOST_IN_FLIGHT = 256


class OrderedStream:
    """Replies in the order of their requests, whatever order the server answers in."""

    def __init__(self, connection: Connection, requests: Iterable[PredictRequest]) -> None:
        self._connection = connection
        self._source = enumerate(requests)
        self._unanswered: dict[str, PredictRequest] = {}
        self._attempt = 0
        # gRPC pulls each attempt's requests on a thread of its own, and an old one may still be waiting on the source.
        self._pulling = threading.Lock()
        self._room = threading.Semaphore(MOST_IN_FLIGHT)

    def _outgoing(self, attempt: int) -> Iterator[PredictRequest]:
        with self._pulling:
            again = list(self._unanswered.values())
        yield from again
        while self._room.acquire():
            with self._pulling:
                pulled = next(self._source, None) if attempt == self._attempt else None
                if pulled is None:
                    self._room.release()
                    return
                number, request = pulled
                request.id = str(number)
                self._unanswered[request.id] = request
            yield request

    def _unordered(self) -> Iterator[PredictResponse]:
        retrier = self._connection.retrier()
        while True:
            try:
                requests = self._outgoing(self._attempt)
                for reply in self._connection.stream("PredictionService/PredictStream", requests, PredictResponse):
                    retrier.progressed()
                    del self._unanswered[reply.id]
                    yield reply
                return
            except FitserveError as error:
                self._attempt += 1
                retrier.after(error)

    def __iter__(self) -> Iterator[PredictResponse]:
        early: dict[str, PredictResponse] = {}
        numbers = map(str, itertools.count())
        due = next(numbers)
        try:
            for reply in self._unordered():
                early[reply.id] = reply
                while due in early:
                    self._room.release()
                    yield early.pop(due)
                    due = next(numbers)
        finally:
            self._attempt += 1
            self._room.release()
