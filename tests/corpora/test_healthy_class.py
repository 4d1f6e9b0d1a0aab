import pandas as pd
import pytest

from heart_kedro.corpora.classes import assign_classes
from heart_kedro.parameters import ClassParameters


@pytest.mark.parametrize(
    ("labels", "options", "healthy"),
    [
        ("diseased well", {}, "well"),
        ("murmur no_murmur", {}, "no_murmur"),
        ("RHD non-RHD", {}, "non-RHD"),
        ("normal not_normal", {}, "normal"),
        ("Absent Present Unknown", {}, "Absent"),
        ("0 1", {}, "0"),
        ("0 1", {"normal": "1"}, "1"),
        ("gesund krank", {"normal": "Gesund"}, "gesund"),
        ("gesund krank", {}, ""),
        ("control normal", {}, ""),
        ("normal ill", {"normal": "misspelt"}, ""),
        ("normal innocent AS", {"merge": {"fine": ["normal", "innocent"]}}, "fine"),
        ("well AS MR", {"binary": True}, "normal"),
        ("normal AS MR", {"drop": "normal"}, ""),
    ],
)
def test_the_healthy_class(labels, options, healthy):
    table = pd.DataFrame({"label": labels.split(), "status": "ok", "reason": "", "target": "label"})
    assert set(assign_classes(table, ClassParameters(**options)).healthy) == {healthy}


def test_yes_is_healthy_where_the_question_is_health():
    table = pd.DataFrame(
        {"label": ["yes", "no"], "status": "ok", "reason": "", "target": "Healthy"}
    )
    assert set(assign_classes(table, ClassParameters()).healthy) == {"yes"}
