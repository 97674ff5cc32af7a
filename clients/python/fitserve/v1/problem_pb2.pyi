from google.protobuf import struct_pb2 as _struct_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Problem(_message.Message):
    __slots__ = ("task", "targets", "metric", "extra_metrics", "quantiles", "validation_fraction", "ignore", "categorical", "options", "horizon", "id_column", "time_column", "time_of_day_column", "frequency", "time_zone", "known", "past", "statics", "layout", "matrix_layout", "aggregate", "season_length", "horizon_weights", "absent", "positive_label", "weight_column", "costs", "group_column", "order_column", "split", "query_column", "response_column")
    class CostsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    TASK_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    METRIC_FIELD_NUMBER: _ClassVar[int]
    EXTRA_METRICS_FIELD_NUMBER: _ClassVar[int]
    QUANTILES_FIELD_NUMBER: _ClassVar[int]
    VALIDATION_FRACTION_FIELD_NUMBER: _ClassVar[int]
    IGNORE_FIELD_NUMBER: _ClassVar[int]
    CATEGORICAL_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    HORIZON_FIELD_NUMBER: _ClassVar[int]
    ID_COLUMN_FIELD_NUMBER: _ClassVar[int]
    TIME_COLUMN_FIELD_NUMBER: _ClassVar[int]
    TIME_OF_DAY_COLUMN_FIELD_NUMBER: _ClassVar[int]
    FREQUENCY_FIELD_NUMBER: _ClassVar[int]
    TIME_ZONE_FIELD_NUMBER: _ClassVar[int]
    KNOWN_FIELD_NUMBER: _ClassVar[int]
    PAST_FIELD_NUMBER: _ClassVar[int]
    STATICS_FIELD_NUMBER: _ClassVar[int]
    LAYOUT_FIELD_NUMBER: _ClassVar[int]
    MATRIX_LAYOUT_FIELD_NUMBER: _ClassVar[int]
    AGGREGATE_FIELD_NUMBER: _ClassVar[int]
    SEASON_LENGTH_FIELD_NUMBER: _ClassVar[int]
    HORIZON_WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    ABSENT_FIELD_NUMBER: _ClassVar[int]
    POSITIVE_LABEL_FIELD_NUMBER: _ClassVar[int]
    WEIGHT_COLUMN_FIELD_NUMBER: _ClassVar[int]
    COSTS_FIELD_NUMBER: _ClassVar[int]
    GROUP_COLUMN_FIELD_NUMBER: _ClassVar[int]
    ORDER_COLUMN_FIELD_NUMBER: _ClassVar[int]
    SPLIT_FIELD_NUMBER: _ClassVar[int]
    QUERY_COLUMN_FIELD_NUMBER: _ClassVar[int]
    RESPONSE_COLUMN_FIELD_NUMBER: _ClassVar[int]
    task: str
    targets: _containers.RepeatedScalarFieldContainer[str]
    metric: str
    extra_metrics: _containers.RepeatedScalarFieldContainer[str]
    quantiles: _containers.RepeatedScalarFieldContainer[float]
    validation_fraction: float
    ignore: _containers.RepeatedScalarFieldContainer[str]
    categorical: _containers.RepeatedScalarFieldContainer[str]
    options: _struct_pb2.Struct
    horizon: int
    id_column: str
    time_column: str
    time_of_day_column: str
    frequency: str
    time_zone: str
    known: _containers.RepeatedScalarFieldContainer[str]
    past: _containers.RepeatedScalarFieldContainer[str]
    statics: _containers.RepeatedScalarFieldContainer[str]
    layout: str
    matrix_layout: str
    aggregate: str
    season_length: int
    horizon_weights: _containers.RepeatedScalarFieldContainer[float]
    absent: str
    positive_label: _struct_pb2.Value
    weight_column: str
    costs: _containers.ScalarMap[str, float]
    group_column: str
    order_column: str
    split: str
    query_column: str
    response_column: str
    def __init__(self, task: _Optional[str] = ..., targets: _Optional[_Iterable[str]] = ..., metric: _Optional[str] = ..., extra_metrics: _Optional[_Iterable[str]] = ..., quantiles: _Optional[_Iterable[float]] = ..., validation_fraction: _Optional[float] = ..., ignore: _Optional[_Iterable[str]] = ..., categorical: _Optional[_Iterable[str]] = ..., options: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., horizon: _Optional[int] = ..., id_column: _Optional[str] = ..., time_column: _Optional[str] = ..., time_of_day_column: _Optional[str] = ..., frequency: _Optional[str] = ..., time_zone: _Optional[str] = ..., known: _Optional[_Iterable[str]] = ..., past: _Optional[_Iterable[str]] = ..., statics: _Optional[_Iterable[str]] = ..., layout: _Optional[str] = ..., matrix_layout: _Optional[str] = ..., aggregate: _Optional[str] = ..., season_length: _Optional[int] = ..., horizon_weights: _Optional[_Iterable[float]] = ..., absent: _Optional[str] = ..., positive_label: _Optional[_Union[_struct_pb2.Value, _Mapping]] = ..., weight_column: _Optional[str] = ..., costs: _Optional[_Mapping[str, float]] = ..., group_column: _Optional[str] = ..., order_column: _Optional[str] = ..., split: _Optional[str] = ..., query_column: _Optional[str] = ..., response_column: _Optional[str] = ...) -> None: ...
