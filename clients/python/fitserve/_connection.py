"""One channel, on which any method of the contract is called by name, with retries."""

from __future__ import annotations

import functools
import json
import random
import time
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message

Reply = TypeVar("Reply", bound=Message)
Result = TypeVar("Result")

FIRST_PAUSE_SECONDS = 0.025
LONGEST_PAUSE_SECONDS = 1.0
CHANNEL_OPTIONS = [
    ("grpc.max_receive_message_length", -1),
    ("grpc.service_config", json.dumps({"loadBalancingConfig": [{"round_robin": {}}]})),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 2000),
]


class FitserveError(Exception):
    """A call that ended with a gRPC status other than OK. `status` is its name, such as INVALID_ARGUMENT."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(status, message)
        self.status = status
        self.message = message

    def __str__(self) -> str:
        return f"{self.status}: {self.message}"

    @classmethod
    def from_code(cls, code: int, message: str) -> FitserveError:
        return cls(next(status.name for status in grpc.StatusCode if status.value[0] == code), message)


@dataclass(frozen=True)
class Tls:
    """Paths of PEM files. With no `ca` the system's authorities are trusted; `cert` and `key` are for mutual TLS."""

    ca: str | Path | None = None
    cert: str | Path | None = None
    key: str | Path | None = None

    def credentials(self) -> grpc.ChannelCredentials:
        ca, key, cert = (Path(path).read_bytes() if path else None for path in (self.ca, self.key, self.cert))
        return grpc.ssl_channel_credentials(ca, key, cert)


class Retrier:
    """Paces the attempts at one call."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self.progressed()

    def progressed(self) -> None:
        self._pause = FIRST_PAUSE_SECONDS
        self._failing_since: float | None = None

    def after(self, error: FitserveError) -> None:
        """Waits for the next attempt, or raises `error` if there should be none."""
        self._failing_since = self._failing_since or time.monotonic()
        dropped = error.status == "UNAVAILABLE" or "RST_STREAM" in error.message
        if not dropped or time.monotonic() - self._failing_since >= self._seconds:
            raise error
        time.sleep(self._pause * (0.5 + random.random()))
        self._pause = min(2 * self._pause, LONGEST_PAUSE_SECONDS)


def _translate(error: grpc.RpcError) -> FitserveError:
    return FitserveError(error.code().name, error.details() or "")


def _serialize(request: Message) -> bytes:
    return request.SerializeToString()


class Connection:
    def __init__(self, address: str, token: str | None, tls: bool | Tls, retry_seconds: float) -> None:
        if tls:
            credentials = (Tls() if tls is True else tls).credentials()
            self._channel = grpc.secure_channel(address, credentials, CHANNEL_OPTIONS)
        else:
            self._channel = grpc.insecure_channel(address, CHANNEL_OPTIONS)
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._retry_seconds = retry_seconds
        self._unary = functools.cache(self._channel.unary_unary)

    def close(self) -> None:
        self._channel.close()

    def retrier(self) -> Retrier:
        return Retrier(self._retry_seconds)

    def retrying(self, attempt: Callable[[], Result]) -> Result:
        retrier = self.retrier()
        while True:
            try:
                return attempt()
            except FitserveError as error:
                retrier.after(error)

    def call(self, method: str, request: Message, reply: type[Reply], timeout: float | None = None) -> Reply:
        """A unary call to a method such as `JobService/GetJob`, repeated while the server cannot be reached."""
        send: Any = self._unary(f"/fitserve.v1.{method}", _serialize)

        def attempt() -> Reply:
            try:
                return reply.FromString(send(request, metadata=self._metadata, timeout=timeout))
            except grpc.RpcError as error:
                raise _translate(error) from None

        return self.retrying(attempt)

    def stream(self, method: str, requests: Iterable[Message], reply: type[Reply]) -> Generator[Reply, None, None]:
        """One attempt at any kind of streaming call."""
        failures: list[Exception] = []

        def guarded() -> Generator[Message, None, None]:
            # gRPC pulls the requests on a thread of its own, and would hide the cause behind UNKNOWN.
            try:
                yield from requests
            except Exception as error:
                failures.append(error)
                raise

        send: Any = self._channel.stream_stream(f"/fitserve.v1.{method}", _serialize, reply.FromString)
        call = send(guarded(), metadata=self._metadata)
        try:
            yield from call
        except grpc.RpcError as error:
            raise (failures[0] if failures else _translate(error)) from None
        finally:
            call.cancel()

    def upload(self, method: str, pieces: Callable[[], Iterable[Message]], reply: type[Reply]) -> Reply:
        (answer,) = self.retrying(lambda: list(self.stream(method, pieces(), reply)))
        return answer
