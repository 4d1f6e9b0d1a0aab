"""``Bundle.kind`` of the third release, as a view of the bundle."""

from typing import Any

from heart_kedro.bundles import CARD, SEGMENTER, Bundle
from heart_kedro.bundles._wording import MURMUR_WORDING, experiment_wording
from heart_kedro.export._feature_murmur import ExportableMurmur
from heart_kedro.export._feature_network import ExportableNetwork
from heart_kedro.prediction import FrontEnd
from heart_kedro.prediction._murmur_front_end import MurmurFrontEnd
from heart_kedro.ready.murmur.decision import FINDINGS


class BundleKind:
    front_end: Any = FrontEnd
    needed_files: tuple[str, ...] = (CARD, SEGMENTER)
    findings: tuple[str, ...] = ()
    _, caveat, advice, finding, headlines = experiment_wording("", "")
    title = property(lambda self: self.bundle.wording.title)
    target = property(lambda self: self.bundle.corpus_target)

    def __init__(self, bundle: Bundle) -> None:
        self.bundle = bundle

    def trained_on(self, heard: Any) -> bool:
        return bool(self.front_end(self.bundle).trained_on(heard))

    def parameters(self) -> Any:
        return self.bundle.parameters

    def restore(self) -> Any:
        return self.bundle.trusting().model

    def exportable(self, front_end: FrontEnd) -> Any:
        return (ExportableMurmur if self.bundle.is_murmur else ExportableNetwork)(front_end)


class ExperimentKind(BundleKind):
    pass


class MurmurKind(BundleKind):
    front_end, needed_files, findings = MurmurFrontEnd, (CARD,), FINDINGS
    _, caveat, advice, finding, headlines = MURMUR_WORDING


class OldBundle:
    kind = property(lambda self: (MurmurKind if self.is_murmur else ExperimentKind)(self))
