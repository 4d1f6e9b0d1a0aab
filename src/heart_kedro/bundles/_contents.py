"""The files of a bundle, and the parameters that point to its own copies of networks."""

from typing import Any

from heart_kedro import examination
from heart_kedro.features import murmur_logits
from heart_kedro.features.encoder_files import register_encoder
from heart_kedro.parameters import Parameters, parse_parameters
from heart_kedro.ready.murmur import decision
from heart_kedro.ready.murmur.model import NAME as MURMUR
from heart_kedro.storage.archives import Files, unnest
from heart_kedro.storage.weights import register_weights

CARD, SEGMENTER, ENCODERS = "MODEL_CARD.md", "segmenter.npz", "encoders"
FITTED_ON, RECALIBRATIONS = "fitted_on.txt", "recalibrations.json"
MURMUR_FINDINGS = (*decision.FINDINGS, *examination.FINDINGS)


def is_murmur(manifest: dict[str, Any], files: Files) -> bool:
    """Whether ``murmur_training`` made it. A user's own estimator may share the name."""
    return manifest.get("model") == MURMUR and SEGMENTER not in files


def bundled_parameters(stored: dict[str, Any], files: Files) -> Parameters:
    """With the bundle's own networks, so that its features are the same in every release."""
    for file, section, key in (
        (SEGMENTER, "augmentation", "segmenter_weights"),
        (murmur_logits.BUNDLED, "features", "murmur_weights"),
    ):
        if file in files:
            stored = stored | {section: stored[section] | {key: register_weights(files[file])}}
    for name, entry in stored.get("extractors", {}).items():
        if entry.get("hub"):
            bundled = entry | {"hub": register_encoder(unnest(f"{ENCODERS}/{name}", files))}
            stored = stored | {"extractors": stored["extractors"] | {name: bundled}}
    return parse_parameters(stored)
