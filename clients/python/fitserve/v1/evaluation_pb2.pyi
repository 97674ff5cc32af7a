from fitserve.v1 import data_pb2 as _data_pb2
from fitserve.v1 import model_pb2 as _model_pb2
from fitserve.v1 import problem_pb2 as _problem_pb2
from google.protobuf import struct_pb2 as _struct_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class EvaluationOptions(_message.Message):
    __slots__ = ("metrics", "windows", "window_step", "first_cutoff_index", "first_cutoff_time", "min_context", "max_context", "averaging", "per_series", "top_k", "by", "importance", "coverage", "threshold")
    METRICS_FIELD_NUMBER: _ClassVar[int]
    WINDOWS_FIELD_NUMBER: _ClassVar[int]
    WINDOW_STEP_FIELD_NUMBER: _ClassVar[int]
    FIRST_CUTOFF_INDEX_FIELD_NUMBER: _ClassVar[int]
    FIRST_CUTOFF_TIME_FIELD_NUMBER: _ClassVar[int]
    MIN_CONTEXT_FIELD_NUMBER: _ClassVar[int]
    MAX_CONTEXT_FIELD_NUMBER: _ClassVar[int]
    AVERAGING_FIELD_NUMBER: _ClassVar[int]
    PER_SERIES_FIELD_NUMBER: _ClassVar[int]
    TOP_K_FIELD_NUMBER: _ClassVar[int]
    BY_FIELD_NUMBER: _ClassVar[int]
    IMPORTANCE_FIELD_NUMBER: _ClassVar[int]
    COVERAGE_FIELD_NUMBER: _ClassVar[int]
    THRESHOLD_FIELD_NUMBER: _ClassVar[int]
    metrics: _containers.RepeatedScalarFieldContainer[str]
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
    def __init__(self, metrics: _Optional[_Iterable[str]] = ..., windows: _Optional[int] = ..., window_step: _Optional[int] = ..., first_cutoff_index: _Optional[int] = ..., first_cutoff_time: _Optional[str] = ..., min_context: _Optional[int] = ..., max_context: _Optional[int] = ..., averaging: _Optional[str] = ..., per_series: bool = ..., top_k: _Optional[int] = ..., by: _Optional[str] = ..., importance: bool = ..., coverage: _Optional[float] = ..., threshold: _Optional[float] = ...) -> None: ...

class Evaluation(_message.Message):
    __slots__ = ("scores", "problem", "options", "data_fingerprint")
    SCORES_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    DATA_FINGERPRINT_FIELD_NUMBER: _ClassVar[int]
    scores: _containers.RepeatedCompositeFieldContainer[ModelScores]
    problem: _problem_pb2.Problem
    options: EvaluationOptions
    data_fingerprint: str
    def __init__(self, scores: _Optional[_Iterable[_Union[ModelScores, _Mapping]]] = ..., problem: _Optional[_Union[_problem_pb2.Problem, _Mapping]] = ..., options: _Optional[_Union[EvaluationOptions, _Mapping]] = ..., data_fingerprint: _Optional[str] = ...) -> None: ...

class ModelScores(_message.Message):
    __slots__ = ("name", "metrics", "predict_seconds", "per_series", "details", "slices", "calibration", "feature_importance")
    class MetricsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    METRICS_FIELD_NUMBER: _ClassVar[int]
    PREDICT_SECONDS_FIELD_NUMBER: _ClassVar[int]
    PER_SERIES_FIELD_NUMBER: _ClassVar[int]
    DETAILS_FIELD_NUMBER: _ClassVar[int]
    SLICES_FIELD_NUMBER: _ClassVar[int]
    CALIBRATION_FIELD_NUMBER: _ClassVar[int]
    FEATURE_IMPORTANCE_FIELD_NUMBER: _ClassVar[int]
    name: str
    metrics: _containers.ScalarMap[str, float]
    predict_seconds: float
    per_series: _data_pb2.Table
    details: _struct_pb2.Struct
    slices: _data_pb2.Table
    calibration: _data_pb2.Table
    feature_importance: _containers.RepeatedCompositeFieldContainer[_model_pb2.FeatureImportance]
    def __init__(self, name: _Optional[str] = ..., metrics: _Optional[_Mapping[str, float]] = ..., predict_seconds: _Optional[float] = ..., per_series: _Optional[_Union[_data_pb2.Table, _Mapping]] = ..., details: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., slices: _Optional[_Union[_data_pb2.Table, _Mapping]] = ..., calibration: _Optional[_Union[_data_pb2.Table, _Mapping]] = ..., feature_importance: _Optional[_Iterable[_Union[_model_pb2.FeatureImportance, _Mapping]]] = ...) -> None: ...
