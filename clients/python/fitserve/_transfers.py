"""Uploads and downloads, in chunks."""

from __future__ import annotations

import hashlib
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from fitserve._tables import TableLike, pieces, to_frame, to_table
from fitserve.v1.dataset_pb2 import ReadOptions, UploadDatasetRequest
from fitserve.v1.model_pb2 import ExportModelResponse, ImportModelRequest

CHUNK_BYTES = 1 << 20


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(CHUNK_BYTES):
            yield chunk


def upload_pieces(data: TableLike | Path, name: str, options: ReadOptions) -> Iterator[UploadDatasetRequest]:
    if isinstance(data, Path):
        parts = (UploadDatasetRequest(file_chunk=chunk) for chunk in _chunks(data))
    else:
        parts = (UploadDatasetRequest(table=to_table(piece)) for piece in pieces(to_frame(data)))
    first = next(parts, UploadDatasetRequest())
    first.MergeFrom(UploadDatasetRequest(name=name, options=options))
    yield first
    yield from parts


def import_pieces(header: ImportModelRequest, files: dict[str, Path]) -> Iterator[ImportModelRequest]:
    first = header
    for path, file in files.items():
        opening = ImportModelRequest(file=path)
        opening.MergeFrom(first)
        first = ImportModelRequest()
        yield opening
        digest = hashlib.sha256()
        for chunk in _chunks(file):
            digest.update(chunk)
            yield ImportModelRequest(chunk=chunk)
        yield ImportModelRequest(sha256=digest.hexdigest())


def save_download(parts: Iterable[ExportModelResponse], path: Path) -> None:
    """`path` appears only once the whole download has arrived and its checksum agrees."""
    partial = path.with_name(f"{path.name}.{uuid.uuid4().hex}.partial")
    digest, expected = hashlib.sha256(), ""
    try:
        with partial.open("xb") as file:
            for part in parts:
                digest.update(part.chunk)
                file.write(part.chunk)
                expected = part.sha256
        if digest.hexdigest() != expected:
            raise OSError(f"the download of {path} does not match its checksum")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
