"""AudioLIME: which regions of a sound an answer depends on."""

from heart_kedro.explanation._explainer import Explainer
from heart_kedro.explanation._lime import Explanation, Spectrogram

__all__ = ["Explainer", "Explanation", "Spectrogram"]
