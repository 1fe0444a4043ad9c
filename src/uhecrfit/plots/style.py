"""The one style of every figure. Okabe and Ito's colours suit colour-blind readers."""

from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure

BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#777777"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
MARKERS = "osD^v<"
COLOUR_MAP = "viridis"

# The widths of one column and of a page of MNRAS.
COLUMN_IN = 3.4
PAGE_IN = 7.0

STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.titlesize": 9,
    "figure.titlesize": 9,
    "font.size": 8.5,
    "image.cmap": COLOUR_MAP,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "pdf.fonttype": 42,
    "savefig.dpi": 170,
    "xtick.direction": "in",
    "ytick.direction": "in",
}


def new_figure(width_in: float, height_in: float, own_layout: bool = False) -> Figure:
    """A figure in the project's style, unknown to pyplot, so that it needs no screen or closing."""
    mpl.rcParams.update(STYLE)
    return Figure(figsize=(width_in, height_in), layout=None if own_layout else "constrained")


def literal(text: str) -> str:
    """A user's text, made safe from being typeset as mathematics."""
    return text.replace("$", r"\$")
