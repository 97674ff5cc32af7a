"""A column of image paths is read here and sent as bytes, since a request never names a path."""

from __future__ import annotations

import contextlib
import os
import re
import zlib
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

IMAGE_ENDING = r"\.(?:png|jpe?g|webp|gif|tiff?)"
IMAGE_PATH = re.compile(rf"{IMAGE_ENDING}\s*$", re.IGNORECASE)
HEAD_BYTES = 1 << 16
CONTAINER_MAGIC = (b"PAR1", b"PK", b"ARROW1", b"\xff" * 4)
# A container hides its text, so it has to be parsed to tell. A list of images is never a very large file.
LARGEST_CONTAINER_PARSED = 32 << 20


def may_hold_image_paths(path: Path) -> bool:
    """A quick look that spares most files from being fetched back once the server has parsed them."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    with contextlib.suppress(zlib.error):
        head = zlib.decompressobj(wbits=zlib.MAX_WBITS | 16).decompress(head, HEAD_BYTES)
    if head.startswith(CONTAINER_MAGIC):
        return path.stat().st_size <= LARGEST_CONTAINER_PARSED
    return re.search(rf"{IMAGE_ENDING}\b", head.replace(b"\0", b"").decode("latin1"), re.IGNORECASE) is not None


def _locate(value: Any, folder: Path) -> Path:
    return folder / str(value).strip().replace("\\", "/")


def _is_blank(value: Any) -> bool:
    return not value.strip() if isinstance(value, str) else pd.isna(value) is True


def _holds_paths(values: pd.Series[Any], folder: Path) -> bool:
    if values.dtype.kind not in "OU":
        return False
    paths = []
    for value in values:
        if isinstance(value, str | os.PathLike) and IMAGE_PATH.search(str(value)):
            paths.append(value)
        elif not _is_blank(value):
            return False
    return any(os.path.isfile(_locate(path, folder)) for path in paths)


def image_path_columns(frame: pd.DataFrame, folder: Path) -> list[Hashable]:
    """The columns whose every value ends like an image, and of which at least one is a file."""
    return [name for name, values in frame.items() if _holds_paths(values, folder)]


def with_images(frame: pd.DataFrame, names: Iterable[Hashable], folder: Path) -> pd.DataFrame:
    """A copy in which those columns hold the files' bytes."""

    def read(name: Hashable, row: int, value: Any) -> bytes:
        try:
            return b"" if _is_blank(value) else _locate(value, folder).read_bytes()
        except OSError as error:
            raise ValueError(
                f"column {name!r}, row {row + 1}: {str(value)!r} cannot be read: {error.strerror}"
            ) from None

    loaded = frame.copy(deep=False)
    for name in names:
        loaded[name] = [read(name, row, value) for row, value in enumerate(frame[name])]
    return loaded
