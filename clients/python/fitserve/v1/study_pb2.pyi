from fitserve.v1 import search_pb2 as _search_pb2
from google.protobuf import struct_pb2 as _struct_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class StudyState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    STUDY_STATE_UNSPECIFIED: _ClassVar[StudyState]
    STUDY_STATE_RUNNING: _ClassVar[StudyState]
    STUDY_STATE_FINISHED: _ClassVar[StudyState]
    STUDY_STATE_FAILED: _ClassVar[StudyState]

class AskOutcome(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ASK_OUTCOME_UNSPECIFIED: _ClassVar[AskOutcome]
    ASK_OUTCOME_TRIAL: _ClassVar[AskOutcome]
    ASK_OUTCOME_WAIT: _ClassVar[AskOutcome]
    ASK_OUTCOME_FINISHED: _ClassVar[AskOutcome]

class Decision(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    DECISION_UNSPECIFIED: _ClassVar[Decision]
    DECISION_CONTINUE: _ClassVar[Decision]
    DECISION_PAUSE: _ClassVar[Decision]
    DECISION_STOP: _ClassVar[Decision]
STUDY_STATE_UNSPECIFIED: StudyState
STUDY_STATE_RUNNING: StudyState
STUDY_STATE_FINISHED: StudyState
STUDY_STATE_FAILED: StudyState
ASK_OUTCOME_UNSPECIFIED: AskOutcome
ASK_OUTCOME_TRIAL: AskOutcome
ASK_OUTCOME_WAIT: AskOutcome
ASK_OUTCOME_FINISHED: AskOutcome
DECISION_UNSPECIFIED: Decision
DECISION_CONTINUE: Decision
DECISION_PAUSE: Decision
DECISION_STOP: Decision

class Study(_message.Message):
    __slots__ = ("name", "state", "job_id", "search", "counts", "best_trial", "trials", "next_page_token", "importance", "error", "create_time", "update_time")
    NAME_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    JOB_ID_FIELD_NUMBER: _ClassVar[int]
    SEARCH_FIELD_NUMBER: _ClassVar[int]
    COUNTS_FIELD_NUMBER: _ClassVar[int]
    BEST_TRIAL_FIELD_NUMBER: _ClassVar[int]
    TRIALS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    IMPORTANCE_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    CREATE_TIME_FIELD_NUMBER: _ClassVar[int]
    UPDATE_TIME_FIELD_NUMBER: _ClassVar[int]
    name: str
    state: StudyState
    job_id: str
    search: _search_pb2.Search
    counts: TrialCounts
    best_trial: _search_pb2.Trial
    trials: _containers.RepeatedCompositeFieldContainer[_search_pb2.Trial]
    next_page_token: str
    importance: _containers.RepeatedCompositeFieldContainer[ParameterImportance]
    error: str
    create_time: _timestamp_pb2.Timestamp
    update_time: _timestamp_pb2.Timestamp
    def __init__(self, name: _Optional[str] = ..., state: _Optional[_Union[StudyState, str]] = ..., job_id: _Optional[str] = ..., search: _Optional[_Union[_search_pb2.Search, _Mapping]] = ..., counts: _Optional[_Union[TrialCounts, _Mapping]] = ..., best_trial: _Optional[_Union[_search_pb2.Trial, _Mapping]] = ..., trials: _Optional[_Iterable[_Union[_search_pb2.Trial, _Mapping]]] = ..., next_page_token: _Optional[str] = ..., importance: _Optional[_Iterable[_Union[ParameterImportance, _Mapping]]] = ..., error: _Optional[str] = ..., create_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., update_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class TrialCounts(_message.Message):
    __slots__ = ("running", "paused", "completed", "stopped", "failed")
    RUNNING_FIELD_NUMBER: _ClassVar[int]
    PAUSED_FIELD_NUMBER: _ClassVar[int]
    COMPLETED_FIELD_NUMBER: _ClassVar[int]
    STOPPED_FIELD_NUMBER: _ClassVar[int]
    FAILED_FIELD_NUMBER: _ClassVar[int]
    running: int
    paused: int
    completed: int
    stopped: int
    failed: int
    def __init__(self, running: _Optional[int] = ..., paused: _Optional[int] = ..., completed: _Optional[int] = ..., stopped: _Optional[int] = ..., failed: _Optional[int] = ...) -> None: ...

class ParameterImportance(_message.Message):
    __slots__ = ("name", "importance")
    NAME_FIELD_NUMBER: _ClassVar[int]
    IMPORTANCE_FIELD_NUMBER: _ClassVar[int]
    name: str
    importance: float
    def __init__(self, name: _Optional[str] = ..., importance: _Optional[float] = ...) -> None: ...

class CreateStudyRequest(_message.Message):
    __slots__ = ("name", "search", "seed", "time_limit_seconds", "silence_seconds", "extend", "request_id")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SEARCH_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    TIME_LIMIT_SECONDS_FIELD_NUMBER: _ClassVar[int]
    SILENCE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    EXTEND_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    name: str
    search: _search_pb2.Search
    seed: int
    time_limit_seconds: float
    silence_seconds: float
    extend: bool
    request_id: str
    def __init__(self, name: _Optional[str] = ..., search: _Optional[_Union[_search_pb2.Search, _Mapping]] = ..., seed: _Optional[int] = ..., time_limit_seconds: _Optional[float] = ..., silence_seconds: _Optional[float] = ..., extend: bool = ..., request_id: _Optional[str] = ...) -> None: ...

class AskRequest(_message.Message):
    __slots__ = ("study", "request_id")
    STUDY_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    study: str
    request_id: str
    def __init__(self, study: _Optional[str] = ..., request_id: _Optional[str] = ...) -> None: ...

class AskResponse(_message.Message):
    __slots__ = ("outcome", "trial", "parameters", "start_step", "next_decision_step", "checkpoint", "parent_trial", "may_pause", "silence_seconds")
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    TRIAL_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    START_STEP_FIELD_NUMBER: _ClassVar[int]
    NEXT_DECISION_STEP_FIELD_NUMBER: _ClassVar[int]
    CHECKPOINT_FIELD_NUMBER: _ClassVar[int]
    PARENT_TRIAL_FIELD_NUMBER: _ClassVar[int]
    MAY_PAUSE_FIELD_NUMBER: _ClassVar[int]
    SILENCE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    outcome: AskOutcome
    trial: int
    parameters: _struct_pb2.Struct
    start_step: float
    next_decision_step: float
    checkpoint: str
    parent_trial: int
    may_pause: bool
    silence_seconds: float
    def __init__(self, outcome: _Optional[_Union[AskOutcome, str]] = ..., trial: _Optional[int] = ..., parameters: _Optional[_Union[_struct_pb2.Struct, _Mapping]] = ..., start_step: _Optional[float] = ..., next_decision_step: _Optional[float] = ..., checkpoint: _Optional[str] = ..., parent_trial: _Optional[int] = ..., may_pause: bool = ..., silence_seconds: _Optional[float] = ...) -> None: ...

class ReportRequest(_message.Message):
    __slots__ = ("study", "trial", "step", "score", "metrics", "checkpoint", "request_id")
    class MetricsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    STUDY_FIELD_NUMBER: _ClassVar[int]
    TRIAL_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    SCORE_FIELD_NUMBER: _ClassVar[int]
    METRICS_FIELD_NUMBER: _ClassVar[int]
    CHECKPOINT_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    study: str
    trial: int
    step: float
    score: float
    metrics: _containers.ScalarMap[str, float]
    checkpoint: str
    request_id: str
    def __init__(self, study: _Optional[str] = ..., trial: _Optional[int] = ..., step: _Optional[float] = ..., score: _Optional[float] = ..., metrics: _Optional[_Mapping[str, float]] = ..., checkpoint: _Optional[str] = ..., request_id: _Optional[str] = ...) -> None: ...

class ReportResponse(_message.Message):
    __slots__ = ("decision", "state", "next_decision_step")
    DECISION_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    NEXT_DECISION_STEP_FIELD_NUMBER: _ClassVar[int]
    decision: Decision
    state: _search_pb2.TrialState
    next_decision_step: float
    def __init__(self, decision: _Optional[_Union[Decision, str]] = ..., state: _Optional[_Union[_search_pb2.TrialState, str]] = ..., next_decision_step: _Optional[float] = ...) -> None: ...

class TellRequest(_message.Message):
    __slots__ = ("study", "trial", "step", "score", "metrics", "error", "stopped")
    class MetricsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    STUDY_FIELD_NUMBER: _ClassVar[int]
    TRIAL_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    SCORE_FIELD_NUMBER: _ClassVar[int]
    METRICS_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    STOPPED_FIELD_NUMBER: _ClassVar[int]
    study: str
    trial: int
    step: float
    score: float
    metrics: _containers.ScalarMap[str, float]
    error: str
    stopped: bool
    def __init__(self, study: _Optional[str] = ..., trial: _Optional[int] = ..., step: _Optional[float] = ..., score: _Optional[float] = ..., metrics: _Optional[_Mapping[str, float]] = ..., error: _Optional[str] = ..., stopped: bool = ...) -> None: ...

class GetStudyRequest(_message.Message):
    __slots__ = ("name", "page_size", "page_token", "omit_curves")
    NAME_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    OMIT_CURVES_FIELD_NUMBER: _ClassVar[int]
    name: str
    page_size: int
    page_token: str
    omit_curves: bool
    def __init__(self, name: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., omit_curves: bool = ...) -> None: ...

class ListStudiesRequest(_message.Message):
    __slots__ = ("page_size", "page_token")
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListStudiesResponse(_message.Message):
    __slots__ = ("studies", "next_page_token")
    STUDIES_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    studies: _containers.RepeatedCompositeFieldContainer[Study]
    next_page_token: str
    def __init__(self, studies: _Optional[_Iterable[_Union[Study, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class DeleteStudyRequest(_message.Message):
    __slots__ = ("name",)
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class DeleteStudyResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...
