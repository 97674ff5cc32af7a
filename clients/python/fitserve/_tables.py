"""DataFrames and arrays to the contract's columns, and back."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitserve._json import LARGEST_EXACT_INTEGER
from fitserve.v1 import data_pb2, prediction_pb2

TableLike = pd.DataFrame | Mapping[str, ArrayLike] | np.ndarray[Any, Any]
"""A DataFrame, columns by name (an array with more axes holds a tensor in each row), or a 2-D array."""

PIECE_BYTES = 2 << 20
MILLISECOND = pd.Timedelta(milliseconds=1)


def to_frame(data: TableLike) -> pd.DataFrame:
    """A named index, or one of times, becomes columns: series often keep their id and time there."""
    if isinstance(data, Mapping):
        data = pd.DataFrame(
            {name: list(v) if isinstance(v, np.ndarray) and v.ndim > 1 else v for name, v in data.items()}
        )
    frame = pd.DataFrame(data)
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and frame.index.name is None:
        frame = frame.rename_axis("time")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(levels) if levels else frame


def _text(name: str, values: pd.Series[Any]) -> data_pb2.Column:
    codes, distinct = pd.factorize(values)
    return data_pb2.Column(name=name, codes=codes.tolist(), strings=[str(value) for value in distinct])


def _times(name: str, values: pd.Series[Any]) -> data_pb2.Column:
    zone = values.dt.tz
    instants = values.dt.tz_convert(None) if zone else values
    milliseconds = (instants - pd.Timestamp(0)) / MILLISECOND
    # A fixed offset prints as UTC+01:00, and the contract takes +01:00.
    zone_name = (str(zone).removeprefix("UTC") or "UTC") if zone else ""
    return data_pb2.Column(name=name, times=milliseconds.tolist(), time_zone=zone_name)


def _lists(name: str, values: pd.Series[Any]) -> data_pb2.Column:
    rows = [np.asarray(row) if isinstance(row, list | tuple | np.ndarray) else np.empty(0) for row in values]
    items = _column("", pd.Series(np.concatenate([row.ravel() for row in rows if row.size] or [np.empty(0)])))
    if rows[0].ndim > 1 and all(row.shape == rows[0].shape for row in rows):
        return data_pb2.Column(name=name, lists=data_pb2.ListValues(items=items, shape=rows[0].shape))
    if any(row.ndim > 1 for row in rows):
        nested = _lists("", pd.Series([part for row in rows for part in row], dtype=object))
        return data_pb2.Column(name=name, lists=data_pb2.ListValues(items=nested, lengths=[len(row) for row in rows]))
    return data_pb2.Column(name=name, lists=data_pb2.ListValues(items=items, lengths=[row.size for row in rows]))


def _column(name: str, values: pd.Series[Any]) -> data_pb2.Column:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    if isinstance(values.dtype, pd.CategoricalDtype):
        return _text(name, values)
    kind = pd.api.types.infer_dtype(values, skipna=True)
    present = values.dropna()
    if kind in ("datetime64", "datetime", "date"):
        return _times(name, pd.to_datetime(values))
    if kind == "boolean":
        missing = np.flatnonzero(values.isna()).tolist()
        return data_pb2.Column(name=name, booleans=values.fillna(False).tolist(), missing_rows=missing)
    if kind == "integer" and len(present) and max(-int(present.min()), int(present.max())) > LARGEST_EXACT_INTEGER:
        return _text(name, values)
    if kind in ("integer", "floating", "mixed-integer-float", "decimal", "empty"):
        return data_pb2.Column(name=name, numbers=values.to_numpy(dtype=float, na_value=np.nan).tolist())
    if kind == "bytes":
        return data_pb2.Column(name=name, files=values.fillna(b"").tolist())
    if len(present) and isinstance(present.iloc[0], list | tuple | np.ndarray):
        return _lists(name, values)
    return _text(name, values)


def to_table(frame: pd.DataFrame) -> data_pb2.Table:
    return data_pb2.Table(columns=[_column(str(name), values) for name, values in frame.items()])


def pieces(frame: pd.DataFrame, keep_together: str | None = None) -> Iterator[pd.DataFrame]:
    """Cuts a frame to fit messages. Rows with the same value of `keep_together` stay in one piece."""
    sample = frame.iloc[:: max(1, len(frame) // 16)]
    rows = max(1, PIECE_BYTES * len(sample) // max(1, to_table(sample).ByteSize()))
    if len(frame) <= rows:
        yield frame
    elif keep_together is None:
        yield from (frame.iloc[start : start + rows] for start in range(0, len(frame), rows))
    else:
        codes, _ = pd.factorize(frame[keep_together], use_na_sentinel=False)
        piece_of_id = np.cumsum(np.bincount(codes)) // rows
        yield from (piece for _, piece in frame.groupby(piece_of_id[codes], sort=True))


def _values(column: data_pb2.Column) -> pd.Series[Any]:
    if column.HasField("lists"):
        items = _values(column.lists.items).to_numpy()
        if column.lists.shape:
            return pd.Series(list(items.reshape(-1, *column.lists.shape)), dtype=object)
        return pd.Series(np.split(items, np.cumsum(column.lists.lengths)[:-1]), dtype=object)
    if column.strings:
        texts = [column.strings[code] if code >= 0 else "" for code in column.codes] or list(column.strings)
        return pd.Series([text or None for text in texts])
    if column.times:
        times = pd.to_datetime(pd.Series(list(column.times)), unit="ms", utc=bool(column.time_zone))
        return times.dt.tz_convert(column.time_zone) if column.time_zone else times
    if column.booleans:
        flags = pd.Series(list(column.booleans), dtype="boolean" if column.missing_rows else bool)
        return flags.mask(flags.index.isin(list(column.missing_rows)))
    return pd.Series(list(column.files)) if column.files else pd.Series(np.array(column.numbers, dtype=float))


def from_table(table: data_pb2.Table) -> pd.DataFrame:
    return pd.DataFrame({column.name: _values(column) for column in table.columns})


def _forecast_times(texts: list[str], zone: str) -> pd.Series[Any]:
    if all(text.lstrip("-").isdigit() for text in texts):
        return pd.Series([int(text) for text in texts])
    times = pd.to_datetime(pd.Series(texts), format="ISO8601", utc=bool(zone))
    dates_only = all("T" not in text for text in texts)
    if not zone:
        return times
    return times.dt.tz_localize(None).dt.tz_localize(zone) if dates_only else times.dt.tz_convert(zone)


def from_forecasts(
    forecasts: list[prediction_pb2.Forecast], id_name: str | None, time_name: str, zone: str
) -> pd.DataFrame:
    """A row for each step: id, time, target if there are several, mean, quantiles, sample paths, and who answered."""
    first = forecasts[0]
    steps = [len(forecast.times) for forecast in forecasts]
    columns: dict[str, Any] = {id_name: np.repeat([forecast.id for forecast in forecasts], steps)} if id_name else {}
    columns[time_name] = _forecast_times([time for forecast in forecasts for time in forecast.times], zone)
    if first.target:
        columns["target"] = np.repeat([forecast.target for forecast in forecasts], steps)
    columns["mean"] = np.concatenate([forecast.mean for forecast in forecasts])
    for index, quantile in enumerate(first.quantiles):
        columns[str(quantile.level)] = np.concatenate([forecast.quantiles[index].values for forecast in forecasts])
    for index in range(len(first.samples)):
        columns[f"sample_{index + 1}"] = np.concatenate([forecast.samples[index].values for forecast in forecasts])
    columns["answered_by"] = np.repeat([forecast.answered_by for forecast in forecasts], steps)
    return pd.DataFrame(columns)
