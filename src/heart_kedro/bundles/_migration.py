"""Brings the manifest of an older bundle to today's format. Its files stay as they are."""

from typing import Any

from heart_kedro.bundles._contents import MURMUR_FINDINGS, SEGMENTER, is_murmur
from heart_kedro.corpora.healthy_class import healthy_class
from heart_kedro.parameters import parse_parameters
from heart_kedro.segmentation import SixteenBandSegmenter, load_segmenter
from heart_kedro.storage.archives import Files
from heart_kedro.storage.weights import register_weights

FORMAT_VERSION = 4


def migrate_manifest(manifest: dict[str, Any], files: Files) -> dict[str, Any]:
    if manifest["format_version"] == FORMAT_VERSION:
        return manifest
    added: dict[str, Any] = {"format_version": FORMAT_VERSION}
    if "healthy" not in manifest:
        stored = parse_parameters({"classes": manifest["parameters"].get("classes", {})})
        added["healthy"] = healthy_class(manifest["classes"], stored.classes.normal)
    if is_murmur(manifest, files):
        added["findings"] = list(MURMUR_FINDINGS)
    else:
        # By its segmenter, because calibrating an older bundle wrote it anew as format 3.
        segmenter = load_segmenter(register_weights(files[SEGMENTER]))
        added["mixes_channels"] = isinstance(segmenter, SixteenBandSegmenter)
    return manifest | added
