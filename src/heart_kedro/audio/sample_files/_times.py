"""Times of day in text, as ISO 8601, spreadsheets and rdsamp write them."""

import re

import numpy as np

DATE = r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?/\d\d?/\d{2,4}|\d\d?[-.]\d\d?[-.]\d{4})"
CLOCK_TIME = re.compile(
    rf"(?<![\w:.])'?\[?(?:{DATE}[T ])?(?:(?P<hours>\d+):(?=\d\d:))?(?P<minutes>\d+):"
    r"(?P<seconds>\d\d(?:\.\d+|,\d+(?=[;\t\"]|Z|[+-]\d\d:))?)"
    r"(?: ?[AP]M| ?(?:Z|UTC|[A-Z]{2,3}T))?"
    r"(?:(?P<zone>[+-]\d\d|(?<=GMT|UTC)[+-]\d| [+-]\d\d(?=:)| \+\d\d(?=\d\d)):?"
    rf"(?P<zone_minutes>\d\d)?)?(?: +(?:{DATE}|\d+)(?=\]))?\]?'?"
)
_HALF_A_DAY = 43_200


def in_seconds(time: re.Match[str]) -> float:
    """Since midnight in Greenwich, so that a change to summer time is no gap."""
    minutes = 60 * int(time["hours"] or 0) + int(time["minutes"])
    if zone := time["zone"]:
        minutes -= 60 * int(zone) + int(time["zone_minutes"] or 0) * (-1 if "-" in zone else 1)
    return 60 * minutes + float(time["seconds"].replace(",", "."))


def past_midnight(seconds: np.ndarray) -> np.ndarray:
    """Counting on where a clock of 12 or 24 hours starts again."""
    known, counted = np.isfinite(seconds), seconds.copy()
    counted[known] = np.unwrap(seconds[known], period=_HALF_A_DAY)
    return counted
