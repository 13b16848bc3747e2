"""What all figures share. Colours are Okabe and Ito's, and never the only cue."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hetnet_des.wording import PART_NAMES

BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PINK, YELLOW, GREY, BLACK = "#56B4E9", "#CC79A7", "#F0E442", "#999999", "#222222"

STAGE_COLOURS = dict(zip(PART_NAMES, (GREY, SKY, GREEN, PINK, BLACK), strict=True))

_SETTINGS: dict[Any, Any] = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "legend.frameon": False,
    "savefig.dpi": 130,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "text.parse_math": False,  # a $ in a user's label stays a $
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save within this, whatever the user's own matplotlib settings are."""
    with matplotlib.style.context(["default", _SETTINGS]):
        yield


def new_axes(width_in: float, height_in: float) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    return figure, figure.add_subplot()


def marker_area(count: int) -> float:
    """In points², smaller as a scatter gets crowded."""
    return max(3.0, min(28.0, 220 / count**0.5)) if count else 28.0
