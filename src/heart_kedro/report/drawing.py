"""The look that all figures share."""

import base64
import io
import warnings
from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

BLUE, ORANGE, GREY = "#1f6fa8", "#d9730d", "#8a939b"
# Okabe and Ito's colours, which the colour-blind can tell apart. In grey, the dashes still differ.
_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", GREY]
_DASHES = ["-", "--", "-.", (0, (5, 1, 1, 1, 1, 1))] * 2
_STYLE: Any = {
    "axes.prop_cycle": cycler(color=_COLOURS, linestyle=_DASHES),
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "legend.frameon": False,
    "legend.fontsize": 8,
    # A dollar sign in a label is not the start of a formula.
    "text.parse_math": False,
}


def style() -> Any:
    """Decorates a function that draws."""
    return mpl.rc_context(_STYLE)


def new_figure(width: float, height: float) -> Figure:
    """Sizes are in inches."""
    return Figure((width, height), dpi=110, layout="constrained")


def short(names: Iterable[str], length: int = 24) -> list[str]:
    return [name if len(name) <= length else f"{name[: length - 1]}…" for name in names]


def to_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # A label's script may be missing from the font.
        figure.savefig(buffer, format="png")
    return buffer.getvalue()


def to_base64(figure: Figure) -> str:
    return base64.b64encode(to_png(figure)).decode()
