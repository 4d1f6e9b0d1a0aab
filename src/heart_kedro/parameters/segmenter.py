"""The parameters of ``segmenter_training``."""

from pydantic import PositiveInt

from heart_kedro.parameters.section import Names, Section, Share


class SegmenterParameters(Section):
    corpora: Names = []
    external: Names = []
    train_only: Names = []
    rehearsed: Names = []  # The released name of train_only.
    voices: Names = []
    noises: Names = []
    start: str | None = None
    steps: PositiveInt = 21_000
    holdout: Share = 0.2
