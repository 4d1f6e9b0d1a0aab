"""The record of silhouette selection. It stands apart so that a plan needs no scikit-learn."""

from typing import NamedTuple


class Split(NamedTuple):
    """One round of selection.

    Profiles are each cluster's silhouette values at every 5th percentile.
    """

    kept: int
    dropped: int
    kept_score: float
    dropped_score: float
    topped_up: int
    kept_profile: list[float]
    dropped_profile: list[float]
