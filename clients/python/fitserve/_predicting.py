"""The client's calls that predict."""

from __future__ import annotations

import functools
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike, NDArray
from typing_extensions import Unpack

from fitserve._connection import Connection, FitserveError
from fitserve._datasets import download, read_options, upload_as_is
from fitserve._images import image_path_columns, with_images
from fitserve._jobs import warn_all
from fitserve._json import build
from fitserve._options import DataLike, JsonMap, PredictOptions
from fitserve._stream import OrderedStream
from fitserve._tables import TableLike, from_forecasts, from_table, pieces, to_frame, to_table
from fitserve._tensors import from_tensor, to_tensor
from fitserve.v1.dataset_pb2 import Dataset, ReadOptions
from fitserve.v1.model_pb2 import GetModelRequest, Model
from fitserve.v1.prediction_pb2 import PredictRequest, PredictResponse


def _request(model: str, frame: pd.DataFrame, options: PredictOptions) -> PredictRequest:
    request = build(PredictRequest, {**options, "model": model, "candidates": None, "read": None})
    if not (request.series and frame.empty):
        request.table.CopyFrom(to_table(frame))
    if "candidates" in options:
        request.candidates.CopyFrom(to_table(to_frame(options["candidates"])))
    return request


def _frame_of(reply: PredictResponse, given: pd.DataFrame, model: Model) -> pd.DataFrame:
    """Rows keep the index that they came with, and series their ids' own type."""
    warn_all(reply.warnings)
    if not reply.forecasts:
        frame = from_table(reply.table)
        return frame.set_axis(given.index) if len(frame) == len(given) else frame
    problem = model.signature.problem
    several = any(forecast.id != reply.forecasts[0].id for forecast in reply.forecasts)
    id_name = problem.id_column or ("id" if several else None)
    frame = from_forecasts(list(reply.forecasts), id_name, problem.time_column or "time", problem.time_zone)
    if id_name is not None and id_name in given.columns and pd.api.types.is_numeric_dtype(given[id_name]):
        frame[id_name] = pd.to_numeric(frame[id_name]).astype(given[id_name].dtype)
    return frame


def _marking_fall_backs(frame: pd.DataFrame, replies: list[PredictResponse]) -> pd.DataFrame:
    """Keeps `answered_by` only if a fall-back answered for some series."""
    fell_back = [forecast.fell_back for reply in replies for forecast in reply.forecasts]
    return frame.drop(columns="answered_by") if fell_back and not any(fell_back) else frame


def _ends_together(model: Model, options: PredictOptions) -> bool:
    """Whether all series end at the data's last value, which only a single request shows."""
    origin = options.get("origin")
    return origin == "last" or (not origin and model.signature.problem.absent == "zero")


def _warn_of_ends(replies: list[PredictResponse]) -> None:
    """The server compares the series of one piece, so the pieces are compared here."""
    starts = sorted({time for reply in replies if reply.forecasts for time in reply.forecasts[0].times[:1]})
    told = any(warning.startswith("the series end apart") for reply in replies for warning in reply.warnings)
    if len(starts) > 1 and not told:
        remedy = 'to start all together, give origin="last" or a time'
        warn_all([f"the series end apart: forecasts start at {starts[0]} and at {starts[-1]}; {remedy}"])


def _for_inputs(model: Model) -> ReadOptions:
    """A label column is not read, so whatever stands in it cannot fail the file."""
    options = read_options(None, model.signature.read_options)
    labels = set() if model.task == "forecasting" else {label.name for label in model.signature.labels}
    del options.columns[:]
    options.columns.extend(column for column in model.signature.read_options.columns if column.name not in labels)
    return options


class Predicting:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        # A version never changes, so its signature is fetched once.
        self._version = functools.lru_cache(maxsize=64)(self.get_model)

    def get_model(self, model: str) -> Model:
        """Describes `name`, `name@3` or `name@alias`."""
        return self._connection.call("ModelService/GetModel", GetModelRequest(model=model), Model)

    def predict(self, model: str, data: DataLike | None = None, **options: Unpack[PredictOptions]) -> pd.DataFrame:
        """A row for each row of `data`; or, from a forecaster, a row for each step after each series in it."""
        if data is None and "series" not in options:
            raise TypeError("predict needs data, or series=[...]")
        frame = self._rows(model, pd.DataFrame() if data is None else data, options.get("read"))
        options = self._with_candidates(model, options)
        parts = [frame]
        if len(frame) > 1 and len(next(pieces(frame))) < len(frame):
            # Every piece must go to the same version, and no series may be parted.
            found = self.get_model(model)
            model, id_column = f"{found.name}@{found.version}", found.signature.problem.id_column
            if found.task != "forecasting":
                parts = list(pieces(frame))
            elif id_column in frame.columns and not _ends_together(found, options):
                parts = list(pieces(frame, id_column))
        replies = [(self._predict(_request(model, part, options)), part) for part in parts]
        if len(replies) > 1 and "origin" not in options and found.signature.problem.time_column:
            _warn_of_ends([reply for reply, _ in replies])
        frames = [self._frame(reply, part) for reply, part in replies]
        whole = pd.concat(frames, ignore_index=bool(replies[0][0].forecasts))
        return _marking_fall_backs(whole, [reply for reply, _ in replies])

    def predict_stream(
        self, model: str, batches: Iterable[TableLike], **options: Unpack[PredictOptions]
    ) -> Iterator[pd.DataFrame | FitserveError]:
        """Yields each batch's predictions in order. A batch that fails yields its error, and the stream goes on."""
        sent: deque[pd.DataFrame] = deque()
        options = self._with_candidates(model, options)

        def requests() -> Iterator[PredictRequest]:
            for batch in batches:
                sent.append(frame := self._rows(model, batch, options.get("read")))
                yield _request(model, frame, options)

        for reply in OrderedStream(self._connection, requests()):
            given = sent.popleft()
            if reply.HasField("error"):
                yield FitserveError.from_code(reply.error.code, reply.error.message)
            else:
                yield _marking_fall_backs(self._frame(reply, given), [reply])

    def predict_tensors(self, model: str, inputs: Mapping[str, ArrayLike]) -> dict[str, NDArray[Any]]:
        """Runs a model that takes tensors, such as an imported ONNX file. Inputs are cast to the model's types."""
        kinds = {tensor.name: tensor.type for tensor in self.get_model(model).signature.input_tensors}
        if unknown := [name for name in inputs if name not in kinds]:
            raise ValueError(f"unknown input {unknown[0]!r}; valid choices: {', '.join(kinds)}")
        tensors = [to_tensor(name, values, kinds[name]) for name, values in inputs.items()]
        reply = self._predict(PredictRequest(model=model, tensors=tensors))
        return {tensor.name: from_tensor(tensor) for tensor in reply.tensors}

    def _rows(self, model: str, data: DataLike, read: JsonMap | None = None) -> pd.DataFrame:
        """`data` as a frame, with its image paths read if the model takes images."""
        if isinstance(data, str | Dataset):
            return download(self._connection, data if isinstance(data, str) else data.id)
        if isinstance(data, Path):
            dataset = upload_as_is(self._connection, data, "", read_options(read, _for_inputs(self.get_model(model))))
            frame, folder = download(self._connection, dataset.id), data.parent
        else:
            frame, folder = to_frame(data), Path()
        if not (names := image_path_columns(frame, folder)):
            return frame
        inputs = self.get_model(model).signature.inputs
        if not any(column.type == "bytes" for column in inputs):
            return frame
        texts = {column.name for column in inputs if column.type != "bytes"}
        return with_images(frame, [name for name in names if name not in texts], folder)

    def _with_candidates(self, model: str, options: PredictOptions) -> PredictOptions:
        return (
            {**options, "candidates": self._rows(model, options["candidates"])} if "candidates" in options else options
        )

    def _predict(self, request: PredictRequest) -> PredictResponse:
        return self._connection.call("PredictionService/Predict", request, PredictResponse)

    def _frame(self, reply: PredictResponse, given: pd.DataFrame) -> pd.DataFrame:
        model = self._version(f"{reply.model}@{reply.version}") if reply.forecasts else Model()
        return _frame_of(reply, given, model)
