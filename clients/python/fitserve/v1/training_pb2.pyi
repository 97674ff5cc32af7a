from fitserve.v1 import data_pb2 as _data_pb2
from fitserve.v1 import evaluation_pb2 as _evaluation_pb2
from fitserve.v1 import job_pb2 as _job_pb2
from fitserve.v1 import problem_pb2 as _problem_pb2
from fitserve.v1 import search_pb2 as _search_pb2
from google.protobuf import struct_pb2 as _struct_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class TrainRequest(_message.Message):
    __slots__ = ("name", "data", "problem", "estimator", "hyperparameters", "time_limit_seconds", "seed", "validation_data", "test_data", "callbacks", "device", "request_id")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    ESTIMATOR_FIELD_NUMBER: _ClassVar[int]
    HYPERPARAMETERS_FIELD_NUMBER: _ClassVar[int]
    TIME_LIMIT_SECONDS_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    VALIDATION_DATA_FIELD_NUMBER: _ClassVar[int]
    TEST_DATA_FIELD_NUMBER: _ClassVar[int]
    CALLBACKS_FIELD_NUMBER: _ClassVar[int]
    DEVICE_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    name: str
    data: _data_pb2.Data
    problem: _problem_pb2.Problem
    estimator: str
    hyperparameters: _struct_pb2.Struct
    time_limit_seconds: float
    seed: int
    validation_data: _data_pb2.Data
    test_data: _data_pb2.Data
    callbacks: _containers.RepeatedCompositeFieldContainer[Callback]
    device: str
    request_id: str
    def __init__(self, name: _Optional[str] = ..., data: _Optional[_Union[_data_pb2.Data, _Mapping]] = ..., problem: _Optional[_Union[_problem_pb2.Problem, _Mapping]] = ..., estimator: _Optional[str] = ..., hyperparameters: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., time_limit_seconds: _Optional[float] = ..., seed: _Optional[int] = ..., validation_data: _Optional[_Union[_data_pb2.Data, _Mapping]] = ..., test_data: _Optional[_Union[_data_pb2.Data, _Mapping]] = ..., callbacks: _Optional[_Iterable[_Union[Callback, _Mapping]]] = ..., device: _Optional[str] = ..., request_id: _Optional[str] = ...) -> None: ...

class TuneRequest(_message.Message):
    __slots__ = ("name", "data", "problem", "estimator", "hyperparameters", "time_limit_seconds", "seed", "validation_data", "test_data", "callbacks", "device", "request_id", "search", "study")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    ESTIMATOR_FIELD_NUMBER: _ClassVar[int]
    HYPERPARAMETERS_FIELD_NUMBER: _ClassVar[int]
    TIME_LIMIT_SECONDS_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    VALIDATION_DATA_FIELD_NUMBER: _ClassVar[int]
    TEST_DATA_FIELD_NUMBER: _ClassVar[int]
    CALLBACKS_FIELD_NUMBER: _ClassVar[int]
    DEVICE_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    SEARCH_FIELD_NUMBER: _ClassVar[int]
    STUDY_FIELD_NUMBER: _ClassVar[int]
    name: str
    data: _data_pb2.Data
    problem: _problem_pb2.Problem
    estimator: str
    hyperparameters: _struct_pb2.Struct
    time_limit_seconds: float
    seed: int
    validation_data: _data_pb2.Data
    test_data: _data_pb2.Data
    callbacks: _containers.RepeatedCompositeFieldContainer[Callback]
    device: str
    request_id: str
    search: _search_pb2.Search
    study: str
    def __init__(self, name: _Optional[str] = ..., data: _Optional[_Union[_data_pb2.Data, _Mapping]] = ..., problem: _Optional[_Union[_problem_pb2.Problem, _Mapping]] = ..., estimator: _Optional[str] = ..., hyperparameters: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., time_limit_seconds: _Optional[float] = ..., seed: _Optional[int] = ..., validation_data: _Optional[_Union[_data_pb2.Data, _Mapping]] = ..., test_data: _Optional[_Union[_data_pb2.Data, _Mapping]] = ..., callbacks: _Optional[_Iterable[_Union[Callback, _Mapping]]] = ..., device: _Optional[str] = ..., request_id: _Optional[str] = ..., search: _Optional[_Union[_search_pb2.Search, _Mapping]] = ..., study: _Optional[str] = ...) -> None: ...

class Callback(_message.Message):
    __slots__ = ("name", "options")
    NAME_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    name: str
    options: _struct_pb2.Struct
    def __init__(self, name: _Optional[str] = ..., options: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ...) -> None: ...

class EvaluateRequest(_message.Message):
    __slots__ = ("models", "data", "options", "problem", "predictions", "time_limit_seconds", "request_id")
    MODELS_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    PREDICTIONS_FIELD_NUMBER: _ClassVar[int]
    TIME_LIMIT_SECONDS_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    models: _containers.RepeatedScalarFieldContainer[str]
    data: _data_pb2.Data
    options: _evaluation_pb2.EvaluationOptions
    problem: _problem_pb2.Problem
    predictions: _containers.RepeatedCompositeFieldContainer[Predictions]
    time_limit_seconds: float
    request_id: str
    def __init__(self, models: _Optional[_Iterable[str]] = ..., data: _Optional[_Union[_data_pb2.Data, _Mapping]] = ..., options: _Optional[_Union[_evaluation_pb2.EvaluationOptions, _Mapping]] = ..., problem: _Optional[_Union[_problem_pb2.Problem, _Mapping]] = ..., predictions: _Optional[_Iterable[_Union[Predictions, _Mapping]]] = ..., time_limit_seconds: _Optional[float] = ..., request_id: _Optional[str] = ...) -> None: ...

class Predictions(_message.Message):
    __slots__ = ("name", "data")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    name: str
    data: _data_pb2.Data
    def __init__(self, name: _Optional[str] = ..., data: _Optional[_Union[_data_pb2.Data, _Mapping]] = ...) -> None: ...

class AnalyzeRequest(_message.Message):
    __slots__ = ("data", "validation_data", "test_data", "target", "analyses", "sample_rows", "seed", "time_limit_seconds", "request_id")
    DATA_FIELD_NUMBER: _ClassVar[int]
    VALIDATION_DATA_FIELD_NUMBER: _ClassVar[int]
    TEST_DATA_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    ANALYSES_FIELD_NUMBER: _ClassVar[int]
    SAMPLE_ROWS_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    TIME_LIMIT_SECONDS_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    data: _data_pb2.Data
    validation_data: _data_pb2.Data
    test_data: _data_pb2.Data
    target: str
    analyses: _containers.RepeatedCompositeFieldContainer[Analysis]
    sample_rows: int
    seed: int
    time_limit_seconds: float
    request_id: str
    def __init__(self, data: _Optional[_Union[_data_pb2.Data, _Mapping]] = ..., validation_data: _Optional[_Union[_data_pb2.Data, _Mapping]] = ..., test_data: _Optional[_Union[_data_pb2.Data, _Mapping]] = ..., target: _Optional[str] = ..., analyses: _Optional[_Iterable[_Union[Analysis, _Mapping]]] = ..., sample_rows: _Optional[int] = ..., seed: _Optional[int] = ..., time_limit_seconds: _Optional[float] = ..., request_id: _Optional[str] = ...) -> None: ...

class Analysis(_message.Message):
    __slots__ = ("type", "name", "options", "children")
    TYPE_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    CHILDREN_FIELD_NUMBER: _ClassVar[int]
    type: str
    name: str
    options: _struct_pb2.Struct
    children: _containers.RepeatedCompositeFieldContainer[Analysis]
    def __init__(self, type: _Optional[str] = ..., name: _Optional[str] = ..., options: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., children: _Optional[_Iterable[_Union[Analysis, _Mapping]]] = ...) -> None: ...

class ListEstimatorsRequest(_message.Message):
    __slots__ = ("task",)
    TASK_FIELD_NUMBER: _ClassVar[int]
    task: str
    def __init__(self, task: _Optional[str] = ...) -> None: ...

class ListEstimatorsResponse(_message.Message):
    __slots__ = ("estimators",)
    ESTIMATORS_FIELD_NUMBER: _ClassVar[int]
    estimators: _containers.RepeatedCompositeFieldContainer[Estimator]
    def __init__(self, estimators: _Optional[_Iterable[_Union[Estimator, _Mapping]]] = ...) -> None: ...

class Estimator(_message.Message):
    __slots__ = ("name", "task", "description", "hyperparameters", "inputs", "resource")
    NAME_FIELD_NUMBER: _ClassVar[int]
    TASK_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
    HYPERPARAMETERS_FIELD_NUMBER: _ClassVar[int]
    INPUTS_FIELD_NUMBER: _ClassVar[int]
    RESOURCE_FIELD_NUMBER: _ClassVar[int]
    name: str
    task: str
    description: str
    hyperparameters: _containers.RepeatedCompositeFieldContainer[Hyperparameter]
    inputs: _containers.RepeatedScalarFieldContainer[str]
    resource: str
    def __init__(self, name: _Optional[str] = ..., task: _Optional[str] = ..., description: _Optional[str] = ..., hyperparameters: _Optional[_Iterable[_Union[Hyperparameter, _Mapping]]] = ..., inputs: _Optional[_Iterable[str]] = ..., resource: _Optional[str] = ...) -> None: ...

class Hyperparameter(_message.Message):
    __slots__ = ("name", "type", "description", "default_value", "min", "max", "choices", "search")
    NAME_FIELD_NUMBER: _ClassVar[int]
    TYPE_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
    DEFAULT_VALUE_FIELD_NUMBER: _ClassVar[int]
    MIN_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    CHOICES_FIELD_NUMBER: _ClassVar[int]
    SEARCH_FIELD_NUMBER: _ClassVar[int]
    name: str
    type: str
    description: str
    default_value: _struct_pb2.Value
    min: float
    max: float
    choices: _containers.RepeatedScalarFieldContainer[str]
    search: _struct_pb2.Struct
    def __init__(self, name: _Optional[str] = ..., type: _Optional[str] = ..., description: _Optional[str] = ..., default_value: _Optional[_Union[_struct_pb2.Value, _Mapping]] = ..., min: _Optional[float] = ..., max: _Optional[float] = ..., choices: _Optional[_Iterable[str]] = ..., search: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ...) -> None: ...
