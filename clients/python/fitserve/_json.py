"""Python values to messages and back."""

from __future__ import annotations

import datetime
import json
import math
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from google.protobuf import json_format
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

Built = TypeVar("Built", bound=Message)

LARGEST_EXACT_INTEGER = 2**53


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray | pd.Series | pd.Index):
        return [_plain(item) for item in value]
    if isinstance(value, datetime.date):
        return value.isoformat()
    return value.item() if isinstance(value, np.generic) else value


def _spelled(value: Any, field: Any) -> Any:
    """JSON has no NaN or infinity, so protobuf takes them as words. In a list of numbers, None is missing too."""
    if field.type == FieldDescriptor.TYPE_DOUBLE:
        if isinstance(value, list):
            return [_spelled(math.nan if item is None or item is pd.NA else item, field) for item in value]
        return json.dumps(value) if isinstance(value, float) and not math.isfinite(value) else value
    if field.message_type is None or field.message_type.full_name.startswith("google.protobuf."):
        return value
    if isinstance(value, list):
        return [_spelled(item, field) for item in value]
    if not isinstance(value, dict):
        return value
    inner = field.message_type.fields_by_name
    return {name: _spelled(item, inner[name]) if name in inner else item for name, item in value.items()}


def build(kind: type[Built], fields: Mapping[str, Any]) -> Built:
    """Builds a message from JSON-like fields, leaving out those that are None. A lone item stands for a list of one."""
    given = {name: _plain(value) for name, value in fields.items() if value is not None}
    for name, value in given.items():
        field = kind.DESCRIPTOR.fields_by_name.get(name)
        if field is None:
            raise TypeError(f"unknown option {name!r}; valid choices: {', '.join(kind.DESCRIPTOR.fields_by_name)}")
        given[name] = [value] if isinstance(value, str) and field.default_value == [] else _spelled(value, field)
    try:
        return json_format.ParseDict(given, kind())
    except json_format.ParseError as error:
        raise ValueError(str(error)) from None


def _with_integers(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_integers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_integers(item) for item in value]
    whole = isinstance(value, float) and value.is_integer() and abs(value) <= LARGEST_EXACT_INTEGER
    return int(value) if whole else value


def to_dict(message: Message) -> dict[str, Any]:
    """A Struct holds every number as a double, so whole ones are turned back into integers."""
    result: dict[str, Any] = _with_integers(json_format.MessageToDict(message, preserving_proto_field_name=True))
    return result
