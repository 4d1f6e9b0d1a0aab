"""What holds of a recording whatever the model: its beats, measurements, rhythm and remarks."""

from heart_kedro.examination._averaged_beat import Beat
from heart_kedro.examination._examination import FINDINGS, OTHER_SIGNAL, Examination, examine
from heart_kedro.examination._measurements import MEASUREMENTS
from heart_kedro.examination._patient import pool_findings, pool_values
from heart_kedro.examination._rhythm import (
    FEWEST_RUNS,
    IRREGULAR,
    PREMATURE_BEATS,
    REGULAR,
    RHYTHMS,
    count_runs,
    interval_statistics,
)
from heart_kedro.examination._tables import beat_table, measure_all, measurement_table

__all__ = [
    "FEWEST_RUNS",
    "FINDINGS",
    "IRREGULAR",
    "MEASUREMENTS",
    "OTHER_SIGNAL",
    "PREMATURE_BEATS",
    "REGULAR",
    "RHYTHMS",
    "Beat",
    "Examination",
    "beat_table",
    "count_runs",
    "examine",
    "interval_statistics",
    "measure_all",
    "measurement_table",
    "pool_findings",
    "pool_values",
]
