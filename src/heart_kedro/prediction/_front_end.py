"""From a recording to an experiment's evidence, by the functions that its stages called."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from heart_kedro.audio.channels import pick_channel
from heart_kedro.audio.decoding import Sound
from heart_kedro.audio.filters import clean
from heart_kedro.audio.recording import Recording
from heart_kedro.bundles import Bundle
from heart_kedro.corpora.covariates import COVARIATE_PREFIX
from heart_kedro.examination import Examination
from heart_kedro.features import Embedding, compute_features, gpu_user, kind_of, murmur_logits
from heart_kedro.features.backbones import FrozenBackbone
from heart_kedro.models.base import ArraySource, Examples
from heart_kedro.models.covariate_columns import stored_encodings
from heart_kedro.models.ensembles import Ensemble
from heart_kedro.models.networks.keras_models import KerasModel
from heart_kedro.prediction._answer import Assessment
from heart_kedro.prediction._device_description import describe
from heart_kedro.prediction._familiarity import PROFILE_FILE, TrainingProfile
from heart_kedro.ready.murmur.model import shipped_model
from heart_kedro.ready.murmur.remarks import REFUSALS
from heart_kedro.remarks import Remark
from heart_kedro.runtime.devices import GpuUser, has_gpu
from heart_kedro.runtime.portable import unpack_arrays
from heart_kedro.segmentation import Span, find_cycles, find_spans, slice_span


class FrontEnd:
    """Cleans, cuts and describes a recording as the bundle's experiment did."""

    cleans = True

    def __init__(self, bundle: Bundle) -> None:
        self.bundle, self.parameters = bundle, bundle.parameters
        self.model: Any = bundle.model
        self.encodings = stored_encodings(bundle.files)
        self._backbones: dict[str, FrozenBackbone] = {}
        profile = bundle.files.get(PROFILE_FILE)
        self._profile = TrainingProfile.from_bytes(profile) if profile is not None else None

    @property
    def rate(self) -> int:
        """Samples a second of the sound that the model takes."""
        return self.parameters.preprocessing.sample_rate

    @property
    def gpu_user(self) -> GpuUser:
        """The library that an answer would need a GPU for. Our small networks run in NumPy."""
        if self.bundle.is_murmur:
            return False
        models = self.model.members if isinstance(self.model, Ensemble) else [self.model]
        users = [gpu_user(name, self.parameters.extractors) for name in self.model.features]
        users += [isinstance(each.of_sound, KerasModel) for each in models]
        return next((each for each in users if each and has_gpu(each)), False)

    def assess(self, recording: Recording, examination: Examination, *, refuse: bool) -> Assessment:
        mixes = self.bundle.manifest.get("mixes_channels", False)
        sound, remarks = self._as_recorded(recording, examination, mixes_channels=mixes)
        options = self.parameters.augmentation
        # The bundle's own segmenter must hear a heart, since its features may rest on that.
        learned = options.model_copy(update={"segmenter": "learned"})
        if refuse and not find_cycles(sound.samples, sound.rate, learned).holds_heartbeat:
            return Assessment(
                sound.samples, sound.rate, refusal=(REFUSALS["no_heartbeat"], *remarks)
            )
        samples, _ = clean(sound.samples, self.parameters.preprocessing)
        spans = find_spans(samples, sound.rate, options)
        evidence = self.evidence(samples, spans, recording.site, recording.covariates)
        unfamiliar = None
        if self._profile and self._profile.can_tell:
            unfamiliar = self._profile.why_unfamiliar(describe(sound, examination.heart_rate))
        remarks += self._covariate_remarks(recording.covariates)
        return Assessment(samples, sound.rate, spans, evidence, remarks, unfamiliar=unfamiliar)

    def describe_label(
        self, label: str, evidence: np.ndarray
    ) -> tuple[dict[str, str], list[Remark]]:
        """The findings and the remarks that go with a label."""
        return {}, []

    def trained_on(self, assessment: Assessment) -> bool:
        """Whether the sound itself shows that the model was trained on it."""
        reads_murmur_model = murmur_logits.SCORES in self.model.features
        return reads_murmur_model and shipped_model().trained_on(
            assessment.samples, assessment.rate
        )

    @property
    def image(self) -> str | None:
        """The image that the model reads; the first, if it reads several."""
        sources = (name.rpartition(":")[2] for name in self.model.features)
        own = self.parameters.extractors
        return next((name for name in sources if kind_of(name, own) == "image"), None)

    def evidence(
        self,
        samples: np.ndarray,
        spans: list[Span],
        site: str,
        covariates: Mapping[str, str] | None = None,
    ) -> np.ndarray:
        return self.evidence_from(self.plain_features(samples, spans), site, covariates)

    def plain_features(self, samples: np.ndarray, spans: list[Span]) -> dict[str, list[np.ndarray]]:
        """For each span: what the model reads, before any backbone."""
        rate = self.parameters.preprocessing.sample_rate
        pieces = [slice_span(samples, rate, span.start, span.end) for span in spans]
        names = dict.fromkeys(name.rpartition(":")[2] for name in self.model.features)
        return {name: compute_features(name, pieces, rate, self.parameters) for name in names}

    def evidence_from(
        self,
        plain: dict[str, list[np.ndarray]],
        site: str,
        covariates: Mapping[str, str] | None = None,
    ) -> np.ndarray:
        features = {name: self._feature(name, plain) for name in self.model.features}
        ids = [str(number) for number in range(len(next(iter(plain.values()))))]
        arrays = {name: dict(zip(ids, each, strict=True)) for name, each in features.items()}
        known = {COVARIATE_PREFIX + name: value for name, value in (covariates or {}).items()}
        table = pd.DataFrame({"segment_id": ids, "site": site, **known})
        return self.model.evidence(Examples(table, ArraySource(arrays)))

    def backbone(self, name: str) -> FrozenBackbone:
        if name not in self._backbones:
            arrays = unpack_arrays(self.bundle.files[f"backbones/{name}.npz"])
            weights = [arrays[str(number)] for number in range(len(arrays))]
            self._backbones[name] = FrozenBackbone(name, self.parameters.features, weights)
        return self._backbones[name]

    def _feature(self, name: str, plain: dict[str, list[np.ndarray]]) -> list[np.ndarray]:
        if not (embedding := Embedding.named(name)):
            return plain[name]
        images = np.stack(plain[embedding.image])
        return list(self.backbone(embedding.backbone)(images, embedding.last_blocks))

    def _as_recorded(
        self, recording: Recording, examination: Examination, *, mixes_channels: bool
    ) -> tuple[Sound, tuple[Remark, ...]]:
        """The sound with its hum left in, and the examination's remarks that hold of it."""
        channel = recording.channel if mixes_channels else examination.channel
        sound = pick_channel(recording.sound(self.rate), channel, None)
        holds = {"channel": sound.channel, "repaired": True}
        return sound, tuple(each for each in examination.remarks if holds.get(each.code))

    def _covariate_remarks(self, given: Mapping[str, str]) -> tuple[Remark, ...]:
        """On those for which training's usual values stand in."""
        missing = ", ".join(name for name in self.bundle.covariates if not given.get(name))
        remarks = [Remark("covariate_missing", f"missing, and filled in from training: {missing}")]
        return *(remarks if missing else ()), *(
            Remark(
                "covariate_not_understood",
                f'{each.name} "{text}" was taken as missing, since training had {each.expected}',
            )
            for each in self.encodings
            if (text := given.get(each.name)) and not each.understands(text)
        )
