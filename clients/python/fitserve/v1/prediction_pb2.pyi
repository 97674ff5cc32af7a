from fitserve.v1 import data_pb2 as _data_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class PredictRequest(_message.Message):
    __slots__ = ("model", "series", "table", "tensors", "id", "quantiles", "samples", "horizon", "seed", "outputs", "member", "candidates", "top_k", "origin", "explain", "coverage", "costs", "threshold")
    class CostsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    MODEL_FIELD_NUMBER: _ClassVar[int]
    SERIES_FIELD_NUMBER: _ClassVar[int]
    TABLE_FIELD_NUMBER: _ClassVar[int]
    TENSORS_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_NUMBER: _ClassVar[int]
    QUANTILES_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    HORIZON_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    MEMBER_FIELD_NUMBER: _ClassVar[int]
    CANDIDATES_FIELD_NUMBER: _ClassVar[int]
    TOP_K_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    EXPLAIN_FIELD_NUMBER: _ClassVar[int]
    COVERAGE_FIELD_NUMBER: _ClassVar[int]
    COSTS_FIELD_NUMBER: _ClassVar[int]
    THRESHOLD_FIELD_NUMBER: _ClassVar[int]
    model: str
    series: _containers.RepeatedCompositeFieldContainer[_data_pb2.Series]
    table: _data_pb2.Table
    tensors: _containers.RepeatedCompositeFieldContainer[_data_pb2.Tensor]
    id: str
    quantiles: _containers.RepeatedScalarFieldContainer[float]
    samples: int
    horizon: int
    seed: int
    outputs: _containers.RepeatedScalarFieldContainer[str]
    member: str
    candidates: _data_pb2.Table
    top_k: int
    origin: str
    explain: bool
    coverage: float
    costs: _containers.ScalarMap[str, float]
    threshold: float
    def __init__(self, model: _Optional[str] = ..., series: _Optional[_Iterable[_Union[_data_pb2.Series, _Mapping]]] = ..., table: _Optional[_Union[_data_pb2.Table, _Mapping]] = ..., tensors: _Optional[_Iterable[_Union[_data_pb2.Tensor, _Mapping]]] = ..., id: _Optional[str] = ..., quantiles: _Optional[_Iterable[float]] = ..., samples: _Optional[int] = ..., horizon: _Optional[int] = ..., seed: _Optional[int] = ..., outputs: _Optional[_Iterable[str]] = ..., member: _Optional[str] = ..., candidates: _Optional[_Union[_data_pb2.Table, _Mapping]] = ..., top_k: _Optional[int] = ..., origin: _Optional[str] = ..., explain: bool = ..., coverage: _Optional[float] = ..., costs: _Optional[_Mapping[str, float]] = ..., threshold: _Optional[float] = ...) -> None: ...

class PredictResponse(_message.Message):
    __slots__ = ("id", "model", "version", "forecasts", "table", "tensors", "warnings", "error")
    ID_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    FORECASTS_FIELD_NUMBER: _ClassVar[int]
    TABLE_FIELD_NUMBER: _ClassVar[int]
    TENSORS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    id: str
    model: str
    version: int
    forecasts: _containers.RepeatedCompositeFieldContainer[Forecast]
    table: _data_pb2.Table
    tensors: _containers.RepeatedCompositeFieldContainer[_data_pb2.Tensor]
    warnings: _containers.RepeatedScalarFieldContainer[str]
    error: PredictError
    def __init__(self, id: _Optional[str] = ..., model: _Optional[str] = ..., version: _Optional[int] = ..., forecasts: _Optional[_Iterable[_Union[Forecast, _Mapping]]] = ..., table: _Optional[_Union[_data_pb2.Table, _Mapping]] = ..., tensors: _Optional[_Iterable[_Union[_data_pb2.Tensor, _Mapping]]] = ..., warnings: _Optional[_Iterable[str]] = ..., error: _Optional[_Union[PredictError, _Mapping]] = ...) -> None: ...

class Forecast(_message.Message):
    __slots__ = ("id", "target", "times", "mean", "quantiles", "samples", "answered_by", "fell_back")
    ID_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    TIMES_FIELD_NUMBER: _ClassVar[int]
    MEAN_FIELD_NUMBER: _ClassVar[int]
    QUANTILES_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    ANSWERED_BY_FIELD_NUMBER: _ClassVar[int]
    FELL_BACK_FIELD_NUMBER: _ClassVar[int]
    id: str
    target: str
    times: _containers.RepeatedScalarFieldContainer[str]
    mean: _containers.RepeatedScalarFieldContainer[float]
    quantiles: _containers.RepeatedCompositeFieldContainer[QuantileForecast]
    samples: _containers.RepeatedCompositeFieldContainer[SamplePath]
    answered_by: str
    fell_back: bool
    def __init__(self, id: _Optional[str] = ..., target: _Optional[str] = ..., times: _Optional[_Iterable[str]] = ..., mean: _Optional[_Iterable[float]] = ..., quantiles: _Optional[_Iterable[_Union[QuantileForecast, _Mapping]]] = ..., samples: _Optional[_Iterable[_Union[SamplePath, _Mapping]]] = ..., answered_by: _Optional[str] = ..., fell_back: bool = ...) -> None: ...

class QuantileForecast(_message.Message):
    __slots__ = ("level", "values")
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    level: float
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, level: _Optional[float] = ..., values: _Optional[_Iterable[float]] = ...) -> None: ...

class SamplePath(_message.Message):
    __slots__ = ("values",)
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, values: _Optional[_Iterable[float]] = ...) -> None: ...

class PredictError(_message.Message):
    __slots__ = ("code", "message")
    CODE_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    code: int
    message: str
    def __init__(self, code: _Optional[int] = ..., message: _Optional[str] = ...) -> None: ...
