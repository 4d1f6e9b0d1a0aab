"""S1, systole, S2 and diastole: the network, its decoder, its scoring, and cutting by cycles."""

from heart_kedro.segmentation._cutting import FALLBACK, UNCUT, Span, find_spans, slice_span
from heart_kedro.segmentation._decoder import DecoderRules
from heart_kedro.segmentation._finding import find_cycles, heart_channel
from heart_kedro.segmentation._migration import SixteenBandSegmenter
from heart_kedro.segmentation._network import Segmenter
from heart_kedro.segmentation._scoring import count_hits, f1_score
from heart_kedro.segmentation._states import (
    DIASTOLE,
    NONE,
    S1,
    S2,
    STATE_NAMES,
    SYSTOLE,
    Segmentation,
)
from heart_kedro.segmentation._weights import (
    SHIPPED_WEIGHTS_CORPORA,
    as_segmenter,
    load_segmenter,
    read_weights,
    segmenter_identity,
    weigh_swaps,
)

__all__ = [
    "DIASTOLE",
    "FALLBACK",
    "NONE",
    "S1",
    "S2",
    "SHIPPED_WEIGHTS_CORPORA",
    "STATE_NAMES",
    "SYSTOLE",
    "UNCUT",
    "DecoderRules",
    "Segmentation",
    "Segmenter",
    "SixteenBandSegmenter",
    "Span",
    "as_segmenter",
    "count_hits",
    "f1_score",
    "find_cycles",
    "find_spans",
    "heart_channel",
    "load_segmenter",
    "read_weights",
    "segmenter_identity",
    "slice_span",
    "weigh_swaps",
]
