from fitserve.v1 import data_pb2 as _data_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Dataset(_message.Message):
    __slots__ = ("id", "name", "row_count", "columns", "size_bytes", "create_time", "warnings", "conventions")
    ID_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    ROW_COUNT_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    SIZE_BYTES_FIELD_NUMBER: _ClassVar[int]
    CREATE_TIME_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    CONVENTIONS_FIELD_NUMBER: _ClassVar[int]
    id: str
    name: str
    row_count: int
    columns: _containers.RepeatedCompositeFieldContainer[_data_pb2.ColumnSchema]
    size_bytes: int
    create_time: _timestamp_pb2.Timestamp
    warnings: _containers.RepeatedScalarFieldContainer[str]
    conventions: Conventions
    def __init__(self, id: _Optional[str] = ..., name: _Optional[str] = ..., row_count: _Optional[int] = ..., columns: _Optional[_Iterable[_Union[_data_pb2.ColumnSchema, _Mapping]]] = ..., size_bytes: _Optional[int] = ..., create_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., warnings: _Optional[_Iterable[str]] = ..., conventions: _Optional[_Union[Conventions, _Mapping]] = ...) -> None: ...

class ReadOptions(_message.Message):
    __slots__ = ("format", "encoding", "separator", "decimal", "date_order", "header", "sheet", "columns", "header_row", "missing", "types", "keep", "like", "every_row", "verbatim")
    class TypesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    ENCODING_FIELD_NUMBER: _ClassVar[int]
    SEPARATOR_FIELD_NUMBER: _ClassVar[int]
    DECIMAL_FIELD_NUMBER: _ClassVar[int]
    DATE_ORDER_FIELD_NUMBER: _ClassVar[int]
    HEADER_FIELD_NUMBER: _ClassVar[int]
    SHEET_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    HEADER_ROW_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    TYPES_FIELD_NUMBER: _ClassVar[int]
    KEEP_FIELD_NUMBER: _ClassVar[int]
    LIKE_FIELD_NUMBER: _ClassVar[int]
    EVERY_ROW_FIELD_NUMBER: _ClassVar[int]
    VERBATIM_FIELD_NUMBER: _ClassVar[int]
    format: str
    encoding: str
    separator: str
    decimal: str
    date_order: str
    header: bool
    sheet: str
    columns: _containers.RepeatedCompositeFieldContainer[_data_pb2.ColumnSchema]
    header_row: int
    missing: _containers.RepeatedScalarFieldContainer[str]
    types: _containers.ScalarMap[str, str]
    keep: _containers.RepeatedScalarFieldContainer[str]
    like: Conventions
    every_row: bool
    verbatim: bool
    def __init__(self, format: _Optional[str] = ..., encoding: _Optional[str] = ..., separator: _Optional[str] = ..., decimal: _Optional[str] = ..., date_order: _Optional[str] = ..., header: bool = ..., sheet: _Optional[str] = ..., columns: _Optional[_Iterable[_Union[_data_pb2.ColumnSchema, _Mapping]]] = ..., header_row: _Optional[int] = ..., missing: _Optional[_Iterable[str]] = ..., types: _Optional[_Mapping[str, str]] = ..., keep: _Optional[_Iterable[str]] = ..., like: _Optional[_Union[Conventions, _Mapping]] = ..., every_row: bool = ..., verbatim: bool = ...) -> None: ...

class Conventions(_message.Message):
    __slots__ = ("version", "encoding", "separator", "decimal", "date_order", "header_row", "sheet", "missing", "columns")
    VERSION_FIELD_NUMBER: _ClassVar[int]
    ENCODING_FIELD_NUMBER: _ClassVar[int]
    SEPARATOR_FIELD_NUMBER: _ClassVar[int]
    DECIMAL_FIELD_NUMBER: _ClassVar[int]
    DATE_ORDER_FIELD_NUMBER: _ClassVar[int]
    HEADER_ROW_FIELD_NUMBER: _ClassVar[int]
    SHEET_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    version: int
    encoding: str
    separator: str
    decimal: str
    date_order: str
    header_row: int
    sheet: str
    missing: _containers.RepeatedScalarFieldContainer[str]
    columns: _containers.RepeatedCompositeFieldContainer[ColumnConventions]
    def __init__(self, version: _Optional[int] = ..., encoding: _Optional[str] = ..., separator: _Optional[str] = ..., decimal: _Optional[str] = ..., date_order: _Optional[str] = ..., header_row: _Optional[int] = ..., sheet: _Optional[str] = ..., missing: _Optional[_Iterable[str]] = ..., columns: _Optional[_Iterable[_Union[ColumnConventions, _Mapping]]] = ...) -> None: ...

class ColumnConventions(_message.Message):
    __slots__ = ("name", "unit", "magnitudes", "missing", "literal", "spelled", "category")
    NAME_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    MAGNITUDES_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    LITERAL_FIELD_NUMBER: _ClassVar[int]
    SPELLED_FIELD_NUMBER: _ClassVar[int]
    CATEGORY_FIELD_NUMBER: _ClassVar[int]
    name: str
    unit: str
    magnitudes: bool
    missing: _containers.RepeatedScalarFieldContainer[str]
    literal: bool
    spelled: bool
    category: bool
    def __init__(self, name: _Optional[str] = ..., unit: _Optional[str] = ..., magnitudes: bool = ..., missing: _Optional[_Iterable[str]] = ..., literal: bool = ..., spelled: bool = ..., category: bool = ...) -> None: ...

class UploadDatasetRequest(_message.Message):
    __slots__ = ("name", "options", "file_chunk", "table", "series")
    NAME_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    FILE_CHUNK_FIELD_NUMBER: _ClassVar[int]
    TABLE_FIELD_NUMBER: _ClassVar[int]
    SERIES_FIELD_NUMBER: _ClassVar[int]
    name: str
    options: ReadOptions
    file_chunk: bytes
    table: _data_pb2.Table
    series: _containers.RepeatedCompositeFieldContainer[_data_pb2.Series]
    def __init__(self, name: _Optional[str] = ..., options: _Optional[_Union[ReadOptions, _Mapping]] = ..., file_chunk: _Optional[bytes] = ..., table: _Optional[_Union[_data_pb2.Table, _Mapping]] = ..., series: _Optional[_Iterable[_Union[_data_pb2.Series, _Mapping]]] = ...) -> None: ...

class GetDatasetRequest(_message.Message):
    __slots__ = ("dataset",)
    DATASET_FIELD_NUMBER: _ClassVar[int]
    dataset: str
    def __init__(self, dataset: _Optional[str] = ...) -> None: ...

class DownloadDatasetRequest(_message.Message):
    __slots__ = ("dataset",)
    DATASET_FIELD_NUMBER: _ClassVar[int]
    dataset: str
    def __init__(self, dataset: _Optional[str] = ...) -> None: ...

class DownloadDatasetResponse(_message.Message):
    __slots__ = ("table",)
    TABLE_FIELD_NUMBER: _ClassVar[int]
    table: _data_pb2.Table
    def __init__(self, table: _Optional[_Union[_data_pb2.Table, _Mapping]] = ...) -> None: ...

class ListDatasetsRequest(_message.Message):
    __slots__ = ("page_size", "page_token")
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListDatasetsResponse(_message.Message):
    __slots__ = ("datasets", "next_page_token")
    DATASETS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    datasets: _containers.RepeatedCompositeFieldContainer[Dataset]
    next_page_token: str
    def __init__(self, datasets: _Optional[_Iterable[_Union[Dataset, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class DeleteDatasetRequest(_message.Message):
    __slots__ = ("dataset",)
    DATASET_FIELD_NUMBER: _ClassVar[int]
    dataset: str
    def __init__(self, dataset: _Optional[str] = ...) -> None: ...

class DeleteDatasetResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...
