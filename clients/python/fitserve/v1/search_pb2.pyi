from google.protobuf import struct_pb2 as _struct_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class TrialState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    TRIAL_STATE_UNSPECIFIED: _ClassVar[TrialState]
    TRIAL_STATE_RUNNING: _ClassVar[TrialState]
    TRIAL_STATE_PAUSED: _ClassVar[TrialState]
    TRIAL_STATE_COMPLETED: _ClassVar[TrialState]
    TRIAL_STATE_STOPPED: _ClassVar[TrialState]
    TRIAL_STATE_FAILED: _ClassVar[TrialState]
TRIAL_STATE_UNSPECIFIED: TrialState
TRIAL_STATE_RUNNING: TrialState
TRIAL_STATE_PAUSED: TrialState
TRIAL_STATE_COMPLETED: TrialState
TRIAL_STATE_STOPPED: TrialState
TRIAL_STATE_FAILED: TrialState

class Search(_message.Message):
    __slots__ = ("space", "searcher", "searcher_options", "scheduler", "scheduler_options", "trials", "max_failures", "parallel_trials", "initial_points", "objective", "maximize", "resource", "max_resource", "cpus_per_trial", "gpus_per_trial")
    SPACE_FIELD_NUMBER: _ClassVar[int]
    SEARCHER_FIELD_NUMBER: _ClassVar[int]
    SEARCHER_OPTIONS_FIELD_NUMBER: _ClassVar[int]
    SCHEDULER_FIELD_NUMBER: _ClassVar[int]
    SCHEDULER_OPTIONS_FIELD_NUMBER: _ClassVar[int]
    TRIALS_FIELD_NUMBER: _ClassVar[int]
    MAX_FAILURES_FIELD_NUMBER: _ClassVar[int]
    PARALLEL_TRIALS_FIELD_NUMBER: _ClassVar[int]
    INITIAL_POINTS_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVE_FIELD_NUMBER: _ClassVar[int]
    MAXIMIZE_FIELD_NUMBER: _ClassVar[int]
    RESOURCE_FIELD_NUMBER: _ClassVar[int]
    MAX_RESOURCE_FIELD_NUMBER: _ClassVar[int]
    CPUS_PER_TRIAL_FIELD_NUMBER: _ClassVar[int]
    GPUS_PER_TRIAL_FIELD_NUMBER: _ClassVar[int]
    space: _struct_pb2.Struct
    searcher: str
    searcher_options: _struct_pb2.Struct
    scheduler: str
    scheduler_options: _struct_pb2.Struct
    trials: int
    max_failures: int
    parallel_trials: int
    initial_points: _containers.RepeatedCompositeFieldContainer[_struct_pb2.Struct]
    objective: str
    maximize: bool
    resource: str
    max_resource: int
    cpus_per_trial: int
    gpus_per_trial: float
    def __init__(self, space: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., searcher: _Optional[str] = ..., searcher_options: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., scheduler: _Optional[str] = ..., scheduler_options: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., trials: _Optional[int] = ..., max_failures: _Optional[int] = ..., parallel_trials: _Optional[int] = ..., initial_points: _Optional[_Iterable[_Union[_struct_pb2.Struct, _Mapping]]] = ..., objective: _Optional[str] = ..., maximize: bool = ..., resource: _Optional[str] = ..., max_resource: _Optional[int] = ..., cpus_per_trial: _Optional[int] = ..., gpus_per_trial: _Optional[float] = ...) -> None: ...

class Trial(_message.Message):
    __slots__ = ("number", "state", "parameters", "resource", "score", "metrics", "error", "curve", "bracket", "parent_trial")
    class MetricsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    RESOURCE_FIELD_NUMBER: _ClassVar[int]
    SCORE_FIELD_NUMBER: _ClassVar[int]
    METRICS_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    CURVE_FIELD_NUMBER: _ClassVar[int]
    BRACKET_FIELD_NUMBER: _ClassVar[int]
    PARENT_TRIAL_FIELD_NUMBER: _ClassVar[int]
    number: int
    state: TrialState
    parameters: _struct_pb2.Struct
    resource: float
    score: float
    metrics: _containers.ScalarMap[str, float]
    error: str
    curve: _containers.RepeatedCompositeFieldContainer[CurvePoint]
    bracket: int
    parent_trial: int
    def __init__(self, number: _Optional[int] = ..., state: _Optional[_Union[TrialState, str]] = ..., parameters: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., resource: _Optional[float] = ..., score: _Optional[float] = ..., metrics: _Optional[_Mapping[str, float]] = ..., error: _Optional[str] = ..., curve: _Optional[_Iterable[_Union[CurvePoint, _Mapping]]] = ..., bracket: _Optional[int] = ..., parent_trial: _Optional[int] = ...) -> None: ...

class CurvePoint(_message.Message):
    __slots__ = ("resource", "score", "metrics")
    class MetricsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    RESOURCE_FIELD_NUMBER: _ClassVar[int]
    SCORE_FIELD_NUMBER: _ClassVar[int]
    METRICS_FIELD_NUMBER: _ClassVar[int]
    resource: float
    score: float
    metrics: _containers.ScalarMap[str, float]
    def __init__(self, resource: _Optional[float] = ..., score: _Optional[float] = ..., metrics: _Optional[_Mapping[str, float]] = ...) -> None: ...
