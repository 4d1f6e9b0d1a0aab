"""The two kinds of bundle, an experiment's and the murmur model's, behind one interface."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar, cast

from heart_kedro.evaluation.decisions import DecisionRule
from heart_kedro.features import murmur_logits
from heart_kedro.features.encoder_files import register_encoder
from heart_kedro.inference.front_end import FrontEnd, Heard, MurmurFrontEnd
from heart_kedro.models import make_model
from heart_kedro.parameters import Parameters, parse_parameters
from heart_kedro.ready.murmur.model import MurmurModel
from heart_kedro.ready.segmenter import register_weights
from heart_kedro.storage.archives import unnest

if TYPE_CHECKING:
    from heart_kedro.inference.bundle import Bundle
    from heart_kedro.inference.export import Exportable

CARD, SEGMENTER = "MODEL_CARD.md", "segmenter.npz"
ENCODERS = "encoders"


class BundleKind(ABC):
    """All that differs from one kind of bundle to another. Callers use ``bundle.kind``."""

    front_end: ClassVar[type[FrontEnd]]
    needed_files: ClassVar[tuple[str, ...]] = (CARD,)
    # The model's main limit, and what to do about recordings that are unfamiliar to it.
    caveat: ClassVar[str]
    advice: ClassVar[str]
    # Fields of a Result that only this kind fills.
    findings: ClassVar[tuple[str, ...]] = ()
    # For a model of one finding: that in words and its class, and each class's headline and tone.
    finding: ClassVar[tuple[str, str] | None] = None
    headlines: ClassVar[dict[str, tuple[str, str]]] = {}

    def __init__(self, bundle: "Bundle") -> None:
        self.bundle = bundle

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    def target(self) -> str | None:
        """Which of a corpus's labels to compare its answers with. None means the main one."""
        return None

    def trained_on(self, heard: Heard) -> bool:
        """Whether the sound itself shows that the model was trained on it."""
        return False

    def parameters(self) -> Parameters:
        return parse_parameters(self.bundle.manifest["parameters"])

    @abstractmethod
    def restore(self) -> DecisionRule: ...

    @abstractmethod
    def exportable(self, front_end: FrontEnd) -> "Exportable": ...


class ExperimentKind(BundleKind):
    front_end = FrontEnd
    needed_files = (CARD, SEGMENTER)
    caveat = "It always answers with one of the classes that it was trained on."
    advice = (
        "Scores measured in training do not hold for them. Train on labelled recordings from this "
        "device, or try --model murmur, which is made for other devices."
    )

    @property
    def title(self) -> str:
        return f"Model: {self.bundle.manifest['model']}, for {self.target}"

    @property
    def target(self) -> str:
        return str(self.bundle.manifest["target"])

    def parameters(self) -> Parameters:
        """With the bundle's own copies of the ready networks, so that every release hears alike."""
        stored, files = self.bundle.manifest["parameters"], self.bundle.files
        segmenter = {"segmenter_weights": register_weights(files[SEGMENTER])}
        if murmur_logits.BUNDLED in files:
            weights = murmur_logits.register_weights(files[murmur_logits.BUNDLED])
            stored = stored | {"features": stored["features"] | {"murmur_weights": weights}}
        for name, entry in stored.get("extractors", {}).items():
            if entry.get("hub"):
                bundled = entry | {"hub": register_encoder(unnest(f"{ENCODERS}/{name}", files))}
                stored = stored | {"extractors": stored["extractors"] | {name: bundled}}
        return parse_parameters(stored | {"augmentation": stored["augmentation"] | segmenter})

    def restore(self) -> DecisionRule:
        bundle = self.bundle
        model = make_model(bundle.manifest["model"], bundle.classes, bundle.parameters)
        model.trusted = bundle.trusted
        model.restore(unnest("model", bundle.files))
        return model

    def exportable(self, front_end: FrontEnd) -> "Exportable":
        from heart_kedro.inference.device import ExportableNetwork

        return ExportableNetwork(front_end)


class MurmurKind(BundleKind):
    front_end = MurmurFrontEnd
    title = "Murmur model"
    caveat = (
        "It hears murmurs, not diseases, and it learned from children in one region. "
        "A heart with no murmur can still be ill."
    )
    advice = (
        "They lie outside all that the model met in training, so do not rely on its answers. "
        "Record 10 s or more, with the device's filters off."
    )
    findings = ("timing", "loudness")
    finding = ("a murmur", "Present")
    headlines: ClassVar = {
        "Present": ("Murmur heard", "finding"),
        "Absent": ("No murmur heard", "clear"),
        "Unknown": ("Too unclear to tell", "unsure"),
    }

    def trained_on(self, heard: Heard) -> bool:
        return cast(MurmurModel, self.bundle.model).trained_on(heard.samples, heard.rate)

    def restore(self) -> DecisionRule:
        return MurmurModel.from_files(self.bundle.files)

    def exportable(self, front_end: FrontEnd) -> "Exportable":
        from heart_kedro.inference.murmur_export import ExportableMurmur

        return ExportableMurmur(front_end)
