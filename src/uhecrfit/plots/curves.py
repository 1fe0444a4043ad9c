"""The figures that a model describes itself, as bands of the posterior over data points."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from uhecrfit.models.curves import Curves, Plot
from uhecrfit.plots.style import (
    COLOURS,
    GREY,
    MARKERS,
    PAGE_IN,
    STYLE,
    box,
    fitted_title,
    literal,
    new_figure,
    styled,
)
from uhecrfit.products.wording import superscripts

_TITLE_IN, _KEY_ROW_IN, _LETTER_IN = 0.36, 0.16, 0.062


def _power_of_ten(value: float, _: int) -> str:
    """As plain text, which is laid out many times faster than mathtext."""
    return superscripts(f"10^{round(math.log10(value))}")


def _draw(axes: Axes, plot: Plot) -> None:
    parts = iter(COLOURS)
    for number, one in enumerate(plot["bands"]):
        colour = GREY if one["secondary"] else next(parts) if number else "black"
        axes.fill_between(one["x"], one["low"], one["high"], color=colour, alpha=0.2, linewidth=0)
        style = "--" if one["secondary"] else "-"
        axes.plot(one["x"], one["y"], style, color=colour, label=one["label"])
    markers = iter(MARKERS * len(plot["points"]))
    marker = next(markers, "o")
    for number, one in enumerate(plot["points"]):
        # Lighter points belong to the series before them, and keep its marker.
        marker = next(markers) if number and not one["secondary"] else marker
        y, colour = np.array(one["y"]), GREY if one["secondary"] else "black"
        axes.errorbar(
            one["x"],
            y,
            [y - one["low"], one["high"] - y],
            fmt=marker,
            color=colour,
            markersize=3.5,
            markerfacecolor="white" if one["secondary"] else colour,
            linewidth=0.8,
            label=literal(one["label"]),
            zorder=3 - one["secondary"] / 2,
        )
    x = plot["bands"][0]["x"]
    axes.set(xscale="log", yscale="log" if plot["log_y"] else "linear", xlim=(x[0], x[-1]))
    axes.set(ylim=plot["y_limits"], xlabel=plot["x_label"], ylabel=plot["y_label"])
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if x[-1] < 300 * x[0] else (1,)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    if plot["log_y"]:
        axes.yaxis.set_major_formatter(FuncFormatter(_power_of_ten))


@styled
def curves_figure(curves: Curves, title: str) -> Figure:
    """The panels stand side by side, and share the first one's legend."""
    plots = curves["plots"]
    first = plots[0]
    entries = len(first["bands"]) + len(first["points"])
    beside = len(plots) == 1
    panel_in = 3.25 if beside else 2.25
    foot_in = 0.42 + (0 if beside else 0.1 + _KEY_ROW_IN * math.ceil(entries / 2))
    figure = new_figure(PAGE_IN, _TITLE_IN + panel_in + foot_in, own_layout=True)
    # The legend's room follows its longest label, of which a user's file may give the name.
    letters = max(len(one["label"].replace("$", "")) for one in (*first["bands"], *first["points"]))
    key_in = min(0.55 + _LETTER_IN * letters, 0.4 * PAGE_IN) if beside else 0
    step_in = (PAGE_IN - key_in) / len(plots)
    for number, plot in enumerate(plots):
        place = box(figure, number * step_in + 0.62, _TITLE_IN, step_in - 0.76, panel_in)
        _draw(axes := figure.add_subplot(place), plot)
        # Given positions spare Matplotlib from measuring every tick label on every draw.
        axes.xaxis.set_label_coords(0.5, -0.22 / panel_in)
        axes.yaxis.set_label_coords(-0.4 / (step_in - 0.76), 0.5)
        axes.set_title("", y=1)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    room = (key_in if beside else PAGE_IN / 2) - 0.55
    size = min(1, room / (_LETTER_IN * letters)) * STYLE["legend.fontsize"]
    if beside:
        axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), fontsize=size)
    else:
        figure.legend(handles, labels, loc="lower center", ncols=2, fontsize=size)
    text, size = fitted_title(title, PAGE_IN)
    figure.suptitle(text, fontsize=size, y=1 - _TITLE_IN / 2 / figure.get_figheight(), va="center")
    figure.set_label(curves["caption"])
    return figure
