"""The model bundle: one ZIP file with everything needed to apply a model, and no code."""

import json
import logging
import os
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any

import pandas as pd

from heart_kedro._version import __version__
from heart_kedro.bundles._contents import (
    CARD,
    FITTED_ON,
    RECALIBRATIONS,
    SEGMENTER,
    bundled_parameters,
    is_murmur,
)
from heart_kedro.bundles._migration import FORMAT_VERSION, migrate_manifest
from heart_kedro.bundles._wording import MURMUR_WORDING, Wording, experiment_wording
from heart_kedro.corpora.bins import Bins
from heart_kedro.corpora.label_mapping import map_labels
from heart_kedro.corpora.numbers import read_values
from heart_kedro.errors import CorpusError, ModelError, ParameterError
from heart_kedro.evaluation.decisions import DecisionRule
from heart_kedro.evaluation.recalibration import Curve, Recalibrated, Recalibration
from heart_kedro.models import make_model
from heart_kedro.models.classical.storing import SKOPS, foreign_types
from heart_kedro.models.estimators import code_to_load
from heart_kedro.parameters import Parameters
from heart_kedro.ready.murmur.model import NAME as MURMUR
from heart_kedro.ready.murmur.model import SHIPPED_BUNDLE, MurmurModel
from heart_kedro.runtime.installation import is_light, needs_more
from heart_kedro.runtime.user_code import TRUST_VARIABLE, named_code, untrusted
from heart_kedro.storage.archives import Files, pack_files, unnest, unpack_files
from heart_kedro.storage.code import has_changed
from heart_kedro.storage.store import content_digest, read_whole

logger = logging.getLogger(__name__)
_MANIFEST = "manifest.json"
_NEEDED_KEYS = ("model", "classes", "target", "parameters", "synthetic")


@dataclass(frozen=True, repr=False)
class Bundle:
    """``manifest`` holds the model's name, target, classes and parameters.

    ``trusted`` names the packages, modules or objects that restoring the model may import.
    ``source`` is the file that it was read from, if any.
    """

    manifest: dict[str, Any]
    files: Files
    trusted: tuple[str, ...] = ()
    source: str = field(default="", compare=False)

    def __repr__(self) -> str:
        return f"<Bundle {self.manifest['model']!r}, classes {self.classes}>"

    def trusting(self, *names: str) -> "Bundle":
        return replace(self, trusted=(*self.trusted, *names))

    @property
    def code(self) -> list[str]:
        """The dotted names outside heart-kedro that the model needs. Asking imports none."""
        options = self.parameters
        names = [name for each in options.estimators.values() for name in code_to_load(each)]
        names += named_code([each.code for each in options.extractors.values()])
        for name, content in self.files.items():
            names += foreign_types(content) if name.endswith(SKOPS) else ()
        return sorted(set(names))

    @property
    def healthy(self) -> str | None:
        """The class that means no finding; None where that could not be told."""
        return self.manifest.get("healthy") or None

    @property
    def classes(self) -> list[str]:
        return list(self.manifest["classes"])

    @property
    def bins(self) -> Bins | None:
        """For a model of a number: what its classes stand for."""
        return Bins(**self.manifest["bins"]) if "bins" in self.manifest else None

    @property
    def is_murmur(self) -> bool:
        return is_murmur(self.manifest, self.files)

    @property
    def findings(self) -> tuple[str, ...]:
        """What the model says beside its label, such as a murmur's timing."""
        return tuple(self.manifest.get("findings", ()))

    @property
    def corpus_target(self) -> str | None:
        """Which of a corpus's labels to compare its answers with. None means the main one."""
        return None if self.is_murmur else self.manifest["target"]

    @property
    def wording(self) -> Wording:
        own = experiment_wording(
            self.manifest["model"], self.manifest["target"], is_number=bool(self.bins)
        )
        return MURMUR_WORDING if self.is_murmur else own

    @property
    def card(self) -> str:
        return self.files[CARD].decode()

    @property
    def covariates(self) -> list[str]:
        """What the model reads beside the sound."""
        return list(self.parameters.covariates)

    @property
    def fitted_on(self) -> set[str]:
        """The digests of the files that it was trained or calibrated on, where it records them."""
        return set(self.files.get(FITTED_ON, b"").decode().split())

    @property
    def recalibrations(self) -> list[Recalibration]:
        """What ``heart-kedro calibrate`` added, in the order that it did."""
        return [
            Recalibration(**each | {"curves": {k: Curve(**v) for k, v in each["curves"].items()}})
            for each in json.loads(self.files.get(RECALIBRATIONS, b"[]"))
        ]

    @property
    def rule(self) -> DecisionRule:
        """The model's way from evidence to answers, after any recalibration."""
        return reduce(Recalibrated, self.recalibrations, self.model)

    @cached_property
    def parameters(self) -> Parameters:
        return bundled_parameters(self.manifest["parameters"], self.files)

    @cached_property
    def model(self) -> DecisionRule:
        try:
            missing = untrusted(self.code, self.trusted)
            if not missing:
                return self._restore()
        except ParameterError:
            raise
        except Exception as error:  # Each library has its own errors for content that it refuses.
            if isinstance(error, ImportError) and is_light():
                raise ModelError(needs_more(error)) from error
            raise ModelError(
                f"The model in this bundle cannot be restored ({error}). Train it again."
            ) from error
        packages = sorted({name.partition(".")[0] for name in missing})
        raise ModelError(
            f"This model needs code that heart-kedro does not run unasked: {', '.join(missing)}. "
            f"If you trust that code and this file, pass --trust {' --trust '.join(packages)}, "
            f"or set {TRUST_VARIABLE}={','.join(packages)}."
        )

    def match_labels(
        self,
        recordings: pd.DataFrame,
        mapping: Mapping[str, str],
        *,
        spell: Callable[[dict[str, str]], str],
    ) -> pd.DataFrame:
        """Another corpus's labelled rows, with the model's classes or a ``value``."""
        if not self.bins:
            options = self.parameters.classes
            return map_labels(
                recordings,
                mapping,
                classes=self.classes,
                healthy=self.healthy,
                merging=options,
                spell=spell,
            )
        if mapping:
            raise ParameterError(f"This model gives a number, so leave out {spell(dict(mapping))}.")
        table = read_values(recordings).dropna(subset="value")
        if table.empty:
            raise CorpusError(
                f'This model gives the number "{self.corpus_target}", and the corpus has no such '
                "column. Name the column of numbers as the target."
            )
        return table

    def _restore(self) -> DecisionRule:
        for name, identity in self.manifest.get("code", {}).items():
            if name in self.code and has_changed(name, identity):
                logger.warning("%s has changed since training, so answers may be WRONG.", name)
        if self.is_murmur:
            return MurmurModel.from_files(self.files)
        model = make_model(self.manifest["model"], self.classes, self.parameters)
        model.trusted = self.trusted
        model.restore(unnest("model", self.files))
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
            needed = {*_NEEDED_KEYS, CARD, *([] if is_murmur(manifest, files) else [SEGMENTER])}
            if missing := needed - {*manifest, *files}:
                raise ValueError(f"it lacks {', '.join(sorted(missing))}")
            return cls(migrate_manifest(manifest, files), files)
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


def names_shipped_model(url: str) -> bool:
    """``murmur`` is the model in the package, unless a file here has that name."""
    return url == MURMUR and not os.path.isfile(url)


def shipped_bundle() -> Bundle:
    return replace(Bundle.from_bytes(SHIPPED_BUNDLE.read_bytes()), source=str(SHIPPED_BUNDLE))


def read_bundle(url: str) -> Bundle:
    if names_shipped_model(url):
        return shipped_bundle()
    try:
        content = read_whole(url)
    except OSError as error:
        raise ModelError(
            f"{url} cannot be read: {error.strerror}. Give the path of a model.zip, or "
            f"{MURMUR} for the ready model."
        ) from error
    return replace(Bundle.from_bytes(content, name=url), source=url)
