"""The keyword arguments of the client's calls. Each mirrors the contract's field of the same name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

from fitserve._jobs import OnEvent
from fitserve._tables import TableLike
from fitserve.v1.dataset_pb2 import Dataset

DataLike = TableLike | Dataset | Path | str
"""A table, an uploaded data set or its name or id, or the `Path` of a file."""

Columns = str | Sequence[str]
JsonMap = Mapping[str, Any]


class ProblemOptions(TypedDict, total=False):
    task: str
    target: Columns
    metric: str
    extra_metrics: Columns
    quantiles: Sequence[float]
    validation_fraction: float
    ignore: Columns
    categorical: Columns
    options: JsonMap
    horizon: int
    id_column: str
    time_column: str
    time_of_day_column: str
    frequency: str
    time_zone: str
    known: Columns
    past: Columns
    statics: Columns
    layout: str
    matrix_layout: str
    aggregate: str
    absent: str
    season_length: int
    horizon_weights: Sequence[float]
    positive_label: str | float | bool
    weight_column: str
    costs: Mapping[str, float]
    group_column: str
    order_column: str
    split: str
    query_column: str
    response_column: str


class JobOptions(TypedDict, total=False):
    time_limit: float
    request_id: str
    on_event: OnEvent
    read: JsonMap


class TrainOptions(ProblemOptions, JobOptions, total=False):
    estimator: str
    hyperparameters: JsonMap
    seed: int
    validation_data: DataLike
    test_data: DataLike
    callbacks: Sequence[JsonMap]
    device: str


class IndexOptions(JobOptions, total=False):
    encoder: str
    reranker: str
    id_column: str
    column: str
    update: str
    hyperparameters: JsonMap
    device: str


class SearchOptions(TypedDict, total=False):
    searcher: str
    searcher_options: JsonMap
    scheduler: str
    scheduler_options: JsonMap
    trials: int
    max_failures: int
    parallel_trials: int
    initial_points: Sequence[JsonMap]
    objective: str
    maximize: bool
    resource: str
    max_resource: int
    cpus_per_trial: int
    gpus_per_trial: float


class TuneOptions(TrainOptions, SearchOptions, total=False):
    space: JsonMap
    study: str


class EvaluateOptions(ProblemOptions, JobOptions, total=False):
    predictions: Mapping[str, DataLike]
    metrics: Columns
    windows: int
    window_step: int
    first_cutoff_index: int
    first_cutoff_time: str
    min_context: int
    max_context: int
    averaging: str
    per_series: bool
    top_k: int
    by: str
    importance: bool
    coverage: float
    threshold: float


class AnalyzeOptions(JobOptions, total=False):
    target: str
    validation_data: DataLike
    test_data: DataLike
    analyses: Sequence[JsonMap]
    sample_rows: int
    seed: int


class PredictOptions(TypedDict, total=False):
    quantiles: Sequence[float]
    samples: int
    horizon: int
    origin: str
    seed: int
    outputs: Columns
    member: str
    read: JsonMap
    series: Sequence[JsonMap]
    candidates: TableLike
    top_k: int
    explain: bool
    coverage: float
    costs: Mapping[str, float]
    threshold: float
