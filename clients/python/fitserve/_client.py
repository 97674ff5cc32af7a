from __future__ import annotations

import uuid
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from google.protobuf.message import Message
from numpy.typing import NDArray
from typing_extensions import Self, Unpack

from fitserve._connection import Connection, FitserveError, Tls
from fitserve._datasets import download, read_like, read_options, upload
from fitserve._jobs import job_events, wait_for_result
from fitserve._json import build, to_dict
from fitserve._model_files import model_files
from fitserve._optimize import Objective, Worker
from fitserve._options import (
    AnalyzeOptions,
    DataLike,
    EvaluateOptions,
    IndexOptions,
    JsonMap,
    SearchOptions,
    TrainOptions,
    TuneOptions,
)
from fitserve._predicting import Predicting
from fitserve._results import Evaluation
from fitserve._studies import Study, open_study, read_study
from fitserve._tables import TableLike
from fitserve._tensors import from_tensor
from fitserve._transfers import import_pieces, save_download
from fitserve.v1 import dataset_pb2, job_pb2, model_pb2, training_pb2
from fitserve.v1.evaluation_pb2 import EvaluationOptions
from fitserve.v1.problem_pb2 import Problem
from fitserve.v1.search_pb2 import Search

Request = TypeVar("Request", bound=Message)

Stored = dataset_pb2.Dataset | str

HELD_OUT = ("validation_data", "test_data")


def _reference(stored: Stored) -> dict[str, str]:
    return {"dataset": stored if isinstance(stored, str) else stored.id}


def _take(fields: dict[str, Any], kind: type[Message]) -> dict[str, Any]:
    """Moves the keyword arguments that belong to a nested message into it."""
    if kind is Problem and "target" in fields:
        fields["targets"] = fields.pop("target")
    nested = {name: fields.pop(name) for name in kind.DESCRIPTOR.fields_by_name if name in fields}
    return to_dict(build(kind, nested))


class Client(Predicting):
    """A client of one server, or of all the replicas behind one name. Every call is retried safely."""

    def __init__(
        self,
        address: str = "127.0.0.1:8001",
        *,
        token: str | None = None,
        tls: bool | Tls = False,
        retry_seconds: float = 30,
        progress: bool = True,
    ) -> None:
        super().__init__(Connection(address, token, tls, retry_seconds))
        self.progress = progress

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def train(self, name: str, data: DataLike, **options: Unpack[TrainOptions]) -> model_pb2.Model:
        """Fits a model, which is stored and being served when this returns."""
        fields: dict[str, Any] = {"name": name, "data": data, **options}
        fields["problem"] = _take(fields, Problem)
        return self._run("Train", training_pb2.TrainRequest, fields).model

    def tune(self, name: str, data: DataLike, **options: Unpack[TuneOptions]) -> model_pb2.Model:
        """Searches for hyperparameters, then refits, stores and serves the best."""
        fields: dict[str, Any] = {"name": name, "data": data, **options}
        fields["problem"], fields["search"] = _take(fields, Problem), _take(fields, Search)
        return self._run("Tune", training_pb2.TuneRequest, fields).model

    def index(self, name: str, data: DataLike, **options: Unpack[IndexOptions]) -> model_pb2.Model:
        """Stores passages or images under an encoder, for `predict` to search. Only new items are embedded."""
        fields: dict[str, Any] = {"task": "search", **options}
        models = {key: fields.pop(key) for key in ("encoder", "reranker") if key in fields}
        fields["hyperparameters"] = {"base": name, **models, **options.get("hyperparameters", {})}
        fields["options"] = {key: fields.pop(key) for key in ("column", "update") if key in fields}
        return self.train(name, data, **fields)

    def evaluate(self, models: str | Sequence[str], data: DataLike, **options: Unpack[EvaluateOptions]) -> Evaluation:
        """Scores models side by side. Forecasters are scored on the end of each series."""
        fields: dict[str, Any] = {"models": models, "data": data, **options}
        fields["problem"], fields["options"] = _take(fields, Problem), _take(fields, EvaluationOptions)
        made_elsewhere = options.get("predictions", {}).items()
        fields["predictions"] = [
            {"name": name, "data": _reference(self._stored(table, None))} for name, table in made_elsewhere
        ]
        return Evaluation.of(self._run("Evaluate", training_pb2.EvaluateRequest, fields).evaluation)

    def analyze(self, data: DataLike, **options: Unpack[AnalyzeOptions]) -> dict[str, Any]:
        """Reports on statistics, missing values, shift and leaks."""
        return to_dict(self._run("Analyze", training_pb2.AnalyzeRequest, {"data": data, **options}).analysis)

    def optimize(
        self,
        function: Objective,
        space: JsonMap,
        *,
        study: str | None = None,
        extend: bool = False,
        seed: int = 0,
        time_limit: float | None = None,
        **search: Unpack[SearchOptions],
    ) -> Study:
        """Minimises `function` here, in this process. Processes that name the same study share its trials.

        `trials` is the study's total, or with `extend` the number to add. `parallel_trials` run on threads.
        """
        name = study or f"study-{uuid.uuid4().hex[:12]}"
        fields = {"name": name, "search": {**search, "space": space}, "seed": seed, "time_limit_seconds": time_limit}
        opened = open_study(self._connection, fields, extend)
        trials = opened.search.trials if "trials" in search else None
        Worker(self._connection, name, function).run(trials, search.get("parallel_trials") or 1, self.progress)
        return self.get_study(name)

    def get_study(self, name: str) -> Study:
        return read_study(self._connection, name)

    def list_estimators(self, task: str = "") -> list[training_pb2.Estimator]:
        request, reply = training_pb2.ListEstimatorsRequest(task=task), training_pb2.ListEstimatorsResponse
        return list(self._connection.call("TrainingService/ListEstimators", request, reply).estimators)

    def upload(self, data: TableLike | Path, name: str = "", **read: Any) -> dataset_pb2.Dataset:
        """Stores a table or a file once, for many jobs. Keyword arguments are the fields of ReadOptions."""
        return upload(self._connection, data, name, read_options(read))

    def download(self, dataset: str) -> pd.DataFrame:
        """A stored table, by name or id, as the server read it."""
        return download(self._connection, dataset)

    def list_datasets(self) -> list[dataset_pb2.Dataset]:
        request, reply = dataset_pb2.ListDatasetsRequest(), dataset_pb2.ListDatasetsResponse
        return self._list("DatasetService/ListDatasets", request, reply, "datasets")

    def delete_dataset(self, dataset: str) -> None:
        request = dataset_pb2.DeleteDatasetRequest(dataset=dataset)
        self._connection.call("DatasetService/DeleteDataset", request, dataset_pb2.DeleteDatasetResponse)

    def get_job(self, job_id: str) -> job_pb2.Job:
        return self._connection.call("JobService/GetJob", job_pb2.GetJobRequest(job_id=job_id), job_pb2.Job)

    def list_jobs(self, name: str = "") -> list[job_pb2.Job]:
        return self._list("JobService/ListJobs", job_pb2.ListJobsRequest(name=name), job_pb2.ListJobsResponse, "jobs")

    def cancel_job(self, job_id: str) -> job_pb2.Job:
        return self._connection.call("JobService/CancelJob", job_pb2.CancelJobRequest(job_id=job_id), job_pb2.Job)

    def watch_job(self, job_id: str, after_sequence: int = 0) -> Iterator[job_pb2.JobEvent]:
        request = job_pb2.WatchJobRequest(job_id=job_id, after_sequence=after_sequence)
        return job_events(self._connection, "JobService/WatchJob", request)

    def list_models(self, name: str = "") -> list[model_pb2.Model]:
        """The newest version of every model, or every version of the named one."""
        request = model_pb2.ListModelsRequest(name=name)
        return self._list("ModelService/ListModels", request, model_pb2.ListModelsResponse, "models")

    def delete_model(self, model: str) -> list[int]:
        request = model_pb2.DeleteModelRequest(model=model)
        return list(self._connection.call("ModelService/DeleteModel", request, model_pb2.DeleteModelResponse).versions)

    def set_alias(self, name: str, alias: str, version: int | Mapping[int, float]) -> model_pb2.Alias:
        """Points an alias at a version, or splits its traffic by weight: `{3: 90, 4: 10}`."""
        weights = version if isinstance(version, Mapping) else {version: 1.0}
        targets = [model_pb2.AliasTarget(version=number, weight=weight) for number, weight in weights.items()]
        request = model_pb2.SetAliasRequest(name=name, alias=alias, targets=targets)
        return self._connection.call("ModelService/SetAlias", request, model_pb2.Alias)

    def delete_alias(self, name: str, alias: str) -> None:
        request = model_pb2.DeleteAliasRequest(name=name, alias=alias)
        self._connection.call("ModelService/DeleteAlias", request, model_pb2.DeleteAliasResponse)

    def get_weights(self, model: str) -> dict[str, NDArray[Any]]:
        request = model_pb2.GetWeightsRequest(model=model)
        reply = self._connection.call("ModelService/GetWeights", request, model_pb2.GetWeightsResponse)
        return {tensor.name: from_tensor(tensor) for tensor in reply.weights}

    def import_model(self, name: str, path: str | Path, device: str = "", quantise: bool = False) -> model_pb2.Model:
        """Stores an archive, an ONNX file, a model folder or `hf://OWNER/REPO[@REVISION]` as a new version."""
        fields = {"name": name, "device": device, "request_id": str(uuid.uuid4()), "quantise": quantise or None}
        header = build(model_pb2.ImportModelRequest, fields)
        method = "ModelService/ImportModel"
        for files in model_files(path):
            try:
                return self._connection.upload(method, partial(import_pieces, header, files), model_pb2.Model)
            except FitserveError as error:
                if error.status != "UNIMPLEMENTED":
                    raise
                refusal = error
        raise refusal

    def export_model(self, model: str, path: str | Path, format: str = "archive") -> None:
        request, reply = model_pb2.ExportModelRequest(model=model, format=format), model_pb2.ExportModelResponse
        method = "ModelService/ExportModel"
        self._connection.retrying(lambda: save_download(self._connection.stream(method, [request], reply), Path(path)))

    def _stored(self, data: DataLike, read: JsonMap | None, like: dataset_pb2.ReadOptions | None = None) -> Stored:
        """`like` applies to a file alone, since a table's columns have their types."""
        if isinstance(data, str | dataset_pb2.Dataset):
            return data
        return upload(self._connection, data, "", read_options(read, like if isinstance(data, Path) else None))

    def _references(self, method: str, fields: dict[str, Any]) -> dict[str, dict[str, str]]:
        """Uploads a request's data. Files are read as the first model's was, or as the training file is."""
        read, models = fields.pop("read", None), fields.get("models")
        like = None
        if models and isinstance(fields["data"], Path):
            like = self.get_model(models if isinstance(models, str) else models[0]).signature.read_options
        main = self._stored(fields["data"], read, like)
        like = read_like(main) if isinstance(main, dataset_pb2.Dataset) and method != "Analyze" else None
        others = {name: self._stored(fields[name], read, like) for name in HELD_OUT if fields.get(name) is not None}
        return {name: _reference(stored) for name, stored in {"data": main, **others}.items()}

    def _run(self, method: str, kind: type[Request], fields: dict[str, Any]) -> job_pb2.JobResult:
        on_event, time_limit = fields.pop("on_event", None), fields.pop("time_limit", None)
        data = self._references(method, fields)
        request = build(kind, {"request_id": str(uuid.uuid4()), **fields, **data, "time_limit_seconds": time_limit})
        events = job_events(self._connection, f"TrainingService/{method}", request)
        return wait_for_result(events, fields.get("name", method.lower()), time_limit, self.progress, on_event)

    def _list(self, method: str, request: Any, reply: type[Any], field: str) -> list[Any]:
        items: list[Any] = []
        while True:
            page = self._connection.call(method, request, reply)
            items.extend(getattr(page, field))
            if not page.next_page_token:
                return items
            request.page_token = page.next_page_token
