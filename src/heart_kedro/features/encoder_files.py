"""Where a pretrained encoder's files lie: on Hugging Face, in a folder, or in a bundle."""

import importlib.util
import json
import tempfile
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from heart_kedro.errors import ModelError
from heart_kedro.parameters import Extractor
from heart_kedro.storage.archives import Files
from heart_kedro.storage.store import content_digest, digest, file_digest

CONFIG, PREPROCESSOR, WEIGHTS = "config.json", "preprocessor_config.json", "model.safetensors"
# transformers 5 saves a processor's parts in one file, each under its own key.
_PROCESSOR, _PARTS = (
    "processor_config.json",
    ("feature_extractor", "audio_processor", "image_processor"),
)
_INDEX = f"{WEIGHTS}.index.json"
# No Python file and no pickle is ever fetched.
_PATTERNS = [CONFIG, PREPROCESSOR, _PROCESSOR, WEIGHTS, _INDEX, "model-*.safetensors"]
_FROM_BUNDLES: dict[str, tempfile.TemporaryDirectory[str]] = {}


class EncoderFiles(NamedTuple):
    """``revision`` is the repository's commit, or a digest of a folder's files."""

    folder: Path
    revision: str
    is_bundled: bool = False


def find_encoder(extractor: Extractor) -> EncoderFiles:
    """The hub is asked only for an encoder that is not on this machine yet."""
    if not all(map(importlib.util.find_spec, ("torch", "transformers"))):
        raise ModelError(
            "A pretrained encoder needs the extra named hub. In the clone of heart-kedro, run: "
            'pip install ".[hub]"'
        )
    name, revision = str(extractor.hub), extractor.options.get("revision")
    if name in _FROM_BUNDLES:
        return EncoderFiles(Path(_FROM_BUNDLES[name].name), str(revision), is_bundled=True)
    folder = Path(name).expanduser()
    if not folder.is_dir():
        snapshot = _snapshot(name, None if revision is None else str(revision))
        return EncoderFiles(snapshot, snapshot.name)
    _require_whole(folder, name)
    files = sorted(file for pattern in _PATTERNS for file in folder.glob(pattern))
    return EncoderFiles(folder, digest([_digest(each, each.stat().st_mtime_ns) for each in files]))


def read_preprocessor(folder: Path) -> dict[str, Any]:
    """How the encoder wants its sound or image prepared. It is empty if the folder does not say."""
    parts = _read_json(folder / _PROCESSOR)
    nested: dict[str, Any] = next((parts[name] for name in _PARTS if name in parts), {})
    return _read_json(folder / PREPROCESSOR) or dict(nested)


def register_encoder(files: Files) -> str:
    """Make a bundle's encoder available under the name returned, until this process ends."""
    parts = {name: files[name] for name in (CONFIG, PREPROCESSOR, WEIGHTS)}
    name = f"sha256:{digest([content_digest(each) for each in parts.values()])}"
    if name not in _FROM_BUNDLES:
        folder = _FROM_BUNDLES[name] = tempfile.TemporaryDirectory(prefix="heart-kedro-")
        for file, content in parts.items():
            Path(folder.name, file).write_bytes(content)
    return name


@cache
def _snapshot(repository: str, revision: str | None) -> Path:
    from huggingface_hub import snapshot_download, try_to_load_from_cache

    try:
        config = try_to_load_from_cache(repository, CONFIG, revision=revision)
        if isinstance(config, str) and not _missing(Path(config).parent):
            return Path(config).parent
        folder = Path(snapshot_download(repository, revision=revision, allow_patterns=_PATTERNS))
    except Exception as error:  # Each of the client's transports has errors of its own.
        raise ModelError(
            f'extractors: "{repository}" is no folder, and could not be fetched from Hugging Face '
            f"({type(error).__name__}). Check the name and the connection, or give a folder that "
            "holds the encoder."
        ) from error
    _require_whole(folder, repository)
    return folder


def _missing(folder: Path) -> list[str]:
    weights = [WEIGHTS]
    if not (folder / WEIGHTS).is_file():
        weights = sorted(set(_read_json(folder / _INDEX).get("weight_map", {}).values())) or weights
    missing = [name for name in (CONFIG, *weights) if not (folder / name).is_file()]
    return missing if read_preprocessor(folder) else [*missing, PREPROCESSOR]


def _read_json(file: Path) -> dict[str, Any]:
    """Empty for a file that is missing or was cut short."""
    try:
        return dict(json.loads(file.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _require_whole(folder: Path, name: str) -> None:
    if missing := _missing(folder):
        raise ModelError(
            f"extractors: {name} lacks {' and '.join(missing)}. If a download was cut short, "
            "fetch it again. Otherwise choose an audio or image encoder that transformers saved "
            "with safetensors weights."
        )


@cache
def _digest(path: Path, _modified: int) -> str:
    return file_digest(path)
