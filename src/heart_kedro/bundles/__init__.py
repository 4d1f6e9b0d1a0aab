"""The model's file: its manifest, card and trust, and the migration of older formats."""

from heart_kedro.bundles._bundle import Bundle, names_shipped_model, read_bundle, shipped_bundle
from heart_kedro.bundles._card import calibration_section, write_card
from heart_kedro.bundles._contents import (
    CARD,
    ENCODERS,
    FITTED_ON,
    MURMUR_FINDINGS,
    RECALIBRATIONS,
    SEGMENTER,
)
from heart_kedro.bundles._murmur_bundle import murmur_bundle, murmur_card

__all__ = [
    "CARD",
    "ENCODERS",
    "FITTED_ON",
    "MURMUR_FINDINGS",
    "RECALIBRATIONS",
    "SEGMENTER",
    "Bundle",
    "calibration_section",
    "murmur_bundle",
    "murmur_card",
    "names_shipped_model",
    "read_bundle",
    "shipped_bundle",
    "write_card",
]
