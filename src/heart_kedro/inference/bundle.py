"""The model bundle: one ZIP file with everything needed to apply a model, and no code."""

import json
import zipfile
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from heart_kedro import __version__
from heart_kedro.audio.segmentation.learned import register_weights
from heart_kedro.errors import ModelError
from heart_kedro.models import make_model
from heart_kedro.models.base import Files, Model, unnest
from heart_kedro.parameters import Parameters, parse_parameters
from heart_kedro.storage.archives import pack_files, unpack_files
from heart_kedro.storage.store import content_digest, read_whole

FORMAT_VERSION = 1
CARD, SEGMENTER = "MODEL_CARD.md", "segmenter.npz"
_MANIFEST = "manifest.json"


@dataclass(frozen=True)
class Bundle:
    """``manifest`` holds the model's name, target, classes and parameters."""

    manifest: dict[str, Any]
    files: Files

    @property
    def classes(self) -> list[str]:
        return list(self.manifest["classes"])

    @property
    def card(self) -> str:
        return self.files[CARD].decode()

    @cached_property
    def parameters(self) -> Parameters:
        """As trained, with the bundle's own segmenter, so that every release cuts alike."""
        stored = self.manifest["parameters"]
        segmenter = {"segmenter_weights": register_weights(self.files[SEGMENTER])}
        return parse_parameters(stored | {"augmentation": stored["augmentation"] | segmenter})

    @cached_property
    def model(self) -> Model:
        try:
            model = make_model(self.manifest["model"], self.classes, self.parameters)
            model.restore(unnest("model", self.files))
        except Exception as error:  # Each library has its own errors for content that it refuses.
            raise ModelError(
                f"The model in this bundle cannot be restored ({error}). Train it again."
            ) from error
        return model

    def to_bytes(self) -> bytes:
        header = {"format_version": FORMAT_VERSION, "written_by": f"heart-kedro {__version__}"}
        checksums = {name: content_digest(content) for name, content in self.files.items()}
        manifest = self.manifest | header | {"checksums": checksums}
        return pack_files({_MANIFEST: json.dumps(manifest, indent=1).encode(), **self.files})

    @classmethod
    def from_bytes(cls, content: bytes, *, name: str = "This file") -> "Bundle":
        try:
            files = unpack_files(content)
            manifest = json.loads(files.pop(_MANIFEST))
            if manifest["format_version"] > FORMAT_VERSION:
                raise ModelError(
                    f"{name} has bundle format {manifest['format_version']}, and heart-kedro "
                    f"{__version__} reads up to {FORMAT_VERSION}. Upgrade heart-kedro."
                )
            if manifest["checksums"] != {key: content_digest(part) for key, part in files.items()}:
                raise ValueError("its content does not match its checksums")
            if missing := {
                "model",
                "classes",
                "target",
                "parameters",
                "synthetic",
                CARD,
                SEGMENTER,
            } - {*manifest, *files}:
                raise ValueError(f"it lacks {', '.join(sorted(missing))}")
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            KeyError,
            TypeError,
            ValueError,
            RuntimeError,
        ) as error:
            raise ModelError(
                f"{name} is damaged or is not a model bundle ({error}). Copy it again, or "
                "train again."
            ) from error
        return cls(manifest, files)


def read_bundle(url: str) -> Bundle:
    try:
        content = read_whole(url)
    except OSError as error:
        raise ModelError(
            f"{url} cannot be read: {error.strerror}. Give the path of a model.zip."
        ) from error
    return Bundle.from_bytes(content, name=url)
