"""Data sets to the server and back."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from fitserve._connection import Connection
from fitserve._images import image_path_columns, may_hold_image_paths, with_images
from fitserve._jobs import warn_all
from fitserve._json import build
from fitserve._options import JsonMap
from fitserve._tables import TableLike, from_table, to_frame
from fitserve._transfers import upload_pieces
from fitserve.v1.dataset_pb2 import Dataset, DownloadDatasetRequest, DownloadDatasetResponse, ReadOptions


def read_options(given: JsonMap | None, under: ReadOptions | None = None) -> ReadOptions:
    """The user's options, over those that a model or an earlier file implies."""
    options = ReadOptions()
    options.MergeFrom(under or ReadOptions())
    options.MergeFrom(build(ReadOptions, given or {}))
    return options


def read_like(dataset: Dataset) -> ReadOptions:
    """Images may come as paths, so their type is left to the file."""
    like = dataset.conventions if dataset.HasField("conventions") else None
    return ReadOptions(columns=[column for column in dataset.columns if column.type != "bytes"], like=like)


def download(connection: Connection, dataset: str) -> pd.DataFrame:
    def attempt() -> pd.DataFrame:
        request = DownloadDatasetRequest(dataset=dataset)
        replies = connection.stream("DatasetService/DownloadDataset", [request], DownloadDatasetResponse)
        return pd.concat([from_table(reply.table) for reply in replies], ignore_index=True)

    return connection.retrying(attempt)


def upload_as_is(connection: Connection, data: pd.DataFrame | Path, name: str, options: ReadOptions) -> Dataset:
    dataset = connection.upload("DatasetService/UploadDataset", lambda: upload_pieces(data, name, options), Dataset)
    warn_all(dataset.warnings)
    return dataset


def upload(connection: Connection, data: TableLike | Path, name: str, options: ReadOptions) -> Dataset:
    """Image paths start from the file's folder, or for a table from the working directory."""
    if not isinstance(data, Path):
        frame = to_frame(data)
        return upload_as_is(connection, with_images(frame, image_path_columns(frame, Path()), Path()), name, options)
    dataset = upload_as_is(connection, data, name, options)
    if not (any(column.type == "text" for column in dataset.columns) and may_hold_image_paths(data)):
        return dataset
    # Only the server can parse the file, and only this machine can read the images.
    frame = download(connection, dataset.id)
    if names := image_path_columns(frame, data.parent):
        kept = ReadOptions(keep=options.keep, like=dataset.conventions if dataset.HasField("conventions") else None)
        kept.types.update(options.types)
        return upload_as_is(connection, with_images(frame, names, data.parent), name, kept)
    return dataset
