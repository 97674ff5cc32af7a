"""Which of a model's files an import needs, and where they come from."""

from __future__ import annotations

import importlib
import re
from collections.abc import Callable, Iterator
from pathlib import Path

SETTINGS = re.compile(r"^(\d+_[^/]+/)?[^/]+\.json$|^(vocab|merges)\.txt$")
SAFETENSORS = re.compile(r"^(\d+_[^/]+/)?model(-\d+-of-\d+)?\.safetensors$")
USUAL_GRAPH = re.compile(r"^(onnx/)?(text_|vision_)?model\.onnx")
OTHER_WEIGHTS = re.compile(r"\.(onnx|safetensors|h5|msgpack|ot|pth?)$|pytorch_model|^openvino/")
OTHER_LAYOUTS = re.compile(r"(^|/)(saved_model\.pb|model\.json|config\.pbtxt)$")
# tokenizer.json holds all of these.
VOCABULARIES = ("vocab.txt", "vocab.json", "merges.txt")


def file_choices(paths: list[str], from_hub: bool) -> list[list[str]]:
    """The sets of files to try: the safetensors, and then the ONNX graph for an architecture that is not known."""
    if any(OTHER_LAYOUTS.search(path) for path in paths) or not (from_hub or "config.json" in paths):
        return [paths]
    spare = VOCABULARIES if "tokenizer.json" in paths else ()
    settings = [path for path in paths if SETTINGS.search(path) and path not in spare]
    tensors = [path for path in paths if SAFETENSORS.search(path)]
    modules = [path for path in tensors if "/" in path]
    graphs = [path for path in paths if USUAL_GRAPH.search(path)] or [path for path in paths if ".onnx" in path.lower()]
    # A graph may name any file as its external data, and a folder on this machine costs no download.
    beside_graph = settings if from_hub else [path for path in paths if not OTHER_WEIGHTS.search(path)]
    choices = [settings + tensors] if len(tensors) > len(modules) else []
    if graphs:
        choices.append(list(dict.fromkeys(beside_graph + modules + graphs)))
    own = [path for path in paths if path.endswith(".fitserve")]
    return choices or [own if len(own) == 1 else settings]


def _open_repository(address: str) -> tuple[list[str], Callable[[str], Path]]:
    try:
        hub = importlib.import_module("huggingface_hub")
    except ImportError as error:
        raise ImportError('an hf:// address needs the hub\'s client: pip install "fitserve[hub]"') from error
    repository, _, revision = address.removeprefix("hf://").partition("@")
    try:
        info = hub.model_info(repository, revision=revision or None)
    except Exception as error:
        # With no hub, the cache will do. An answer from the hub is a refusal, and stands.
        if getattr(error, "response", None) is not None:
            raise
        try:
            return _open_folder(
                Path(hub.snapshot_download(repository, revision=revision or None, local_files_only=True))
            )
        except OSError:
            raise error from None
    paths = [sibling.rfilename for sibling in info.siblings]
    return paths, lambda path: Path(hub.hf_hub_download(repository, path, revision=revision or None))


def _open_folder(folder: Path) -> tuple[list[str], Callable[[str], Path]]:
    inside = [file.relative_to(folder) for file in folder.rglob("*") if file.is_file()]
    shown = [path.as_posix() for path in inside if not any(part.startswith(".") for part in path.parts)]
    return sorted(shown), folder.joinpath


def model_files(source: str | Path) -> Iterator[dict[str, Path]]:
    """Each set of files to try, by their paths in the model. A set is downloaded only when its turn comes."""
    from_hub = isinstance(source, str) and source.startswith("hf://")
    if not from_hub and not Path(source).is_dir():
        yield {Path(source).name: Path(source)}
        return
    paths, place_of = _open_repository(str(source)) if from_hub else _open_folder(Path(source))
    for choice in file_choices(paths, from_hub):
        yield {path: place_of(path) for path in choice}
