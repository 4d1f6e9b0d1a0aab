"""Rendering the HTML templates. Everything is escaped, and nothing is fetched."""

import base64
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from heart_kedro._version import __version__
from heart_kedro.evaluation.number_metrics import are_numbers
from heart_kedro.text import NOTICE


def score_charts(predictions: pd.DataFrame) -> dict[str, str]:
    """The title of each figure that suits them, by the ``draw_`` function of ``report.charts``."""
    if are_numbers(predictions):
        return {"scatter": "Predicted against true", "bland_altman": "Bland-Altman plot"}
    return {"confusion": "Confusion matrix", "roc": "ROC curves", "calibration": "Calibration"}


def figure_name(*parts: str) -> str:
    """From a protocol, model, balancer and file name."""
    return "/".join(parts)


def render(template: str, **values: Any) -> bytes:
    environment = Environment(
        loader=PackageLoader("heart_kedro.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return (
        environment.get_template(template)
        .render(notice=NOTICE, version=__version__, **values)
        .encode()
    )
