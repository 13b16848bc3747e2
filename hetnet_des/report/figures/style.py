"""What all figures share. Colours are Okabe and Ito's, and never the only cue."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from hetnet_des.support.wording import PART_NAMES

BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PINK, YELLOW, GREY, BLACK = "#56B4E9", "#CC79A7", "#F0E442", "#999999", "#222222"

STAGE_COLOURS = dict(zip(PART_NAMES, (GREY, SKY, GREEN, PINK, BLACK, BLUE), strict=True))

STAGE_HATCHES = {"backhaul": "////"}  # in grey, its colour is the small cell's


class Look(NamedTuple):
    """How one series is drawn: `axes.plot(x, y, **look._asdict())`."""

    color: str
    marker: str
    linestyle: Any


POLICY_LOOKS = {
    "juaco": Look(BLUE, "o", "solid"),
    "juaco-plus": Look(GREEN, "D", "solid"),
    "juaco-printed": Look(SKY, "v", "dashdot"),
    "po": Look(ORANGE, "s", "dashed"),
    "fo": Look(RED, "^", (0, (7, 2))),
    "local": Look("#777777", "x", "dotted"),
    "a3": Look(PINK, "P", "dashdot"),
    "heft": Look("#661100", "X", (0, (4, 1, 1, 1))),
    "greedy": Look("#6699CC", "8", (0, (2, 1))),
    "game": Look("#997700", "2", (0, (5, 1, 1, 1, 1, 1))),
    "hjtora": Look("#6F4C9B", "3", (0, (3, 2))),
    "exhaustive": Look("#225555", "H", "solid"),
    "bound": Look(BLACK, "_", "dotted"),
}
# For users' policies, and series that are not policies. The colours are from Tol's muted scheme.
_OTHER_LOOKS = (
    Look("#332288", "h", "solid"),
    Look("#999933", "*", (0, (1, 1))),
    Look("#882255", "<", "dashdot"),
    Look("#44AA99", ">", "dotted"),
    Look("#AA4499", "p", (0, (6, 2))),
    Look("#117733", "d", (0, (3, 1, 1, 1, 1, 1))),
    Look("#CC6677", "1", (0, (2, 2))),
)
_VARIANT_SHAPES = [look[1:] for look in _OTHER_LOOKS[1:]]

_PNG_EFFORT = 3  # of 9; the usual 6 takes nearly twice as long, to save a tenth of the size

_SETTINGS: dict[Any, Any] = {
    "font.size": 10,
    "hatch.color": "white",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "legend.frameon": False,
    "savefig.dpi": 150,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "text.parse_math": False,  # a $ in a user's label stays a $
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save within this, whatever the user's own matplotlib settings are."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a name in another script
        yield


def text_on(stage: str) -> str:
    """A colour that can be read on the stage's."""
    return "white" if STAGE_COLOURS[stage] in (GREEN, BLACK, BLUE) else "black"


def looks(policies: Iterable[str | None]) -> list[Look]:
    """A look for each series, given its policy or None. Variants of a policy share its colour."""
    others, variants = cycle(_OTHER_LOOKS), cycle(_VARIANT_SHAPES)
    chosen: list[Look] = []
    for policy in policies:
        look = POLICY_LOOKS.get(policy or "") or next(others)
        chosen.append(Look(look.color, *next(variants)) if look in chosen else look)
    return chosen


def figure_bytes(figure: Figure, kind: str) -> bytes:
    """A `png` or `pdf` file. It holds no date, so the same figure gives the same bytes."""
    file = io.BytesIO()
    if kind == "png":  # `savefig` would go through the figure twice
        figure.set_dpi(_SETTINGS["savefig.dpi"])
        canvas: Any = FigureCanvasAgg(figure)
        canvas.print_png(file, pil_kwargs={"compress_level": _PNG_EFFORT})
    else:
        figure.savefig(file, format=kind, metadata={"CreationDate": None})
    figure.set_layout_engine("none")  # the next format keeps this layout, and takes half the time
    return file.getvalue()


def new_axes(width_in: float, height_in: float) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    return figure, figure.add_subplot()


def marker_area(count: int) -> float:
    """In points², smaller as a scatter gets crowded."""
    return max(3.0, min(28.0, 220 / count**0.5)) if count else 28.0
