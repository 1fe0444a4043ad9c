"""The figures of one search, or of several with the same events."""

import textwrap
from collections.abc import Callable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from uhecrfit.data.named import label_of
from uhecrfit.plots.style import (
    BLUE,
    COLOURS,
    GREY,
    MARKERS,
    PAGE_IN,
    VERMILION,
    literal,
    new_figure,
    styled,
)
from uhecrfit.tools.search.conventions import CONTOUR68_TS_FALL
from uhecrfit.tools.search.sky_figure import significance_figure
from uhecrfit.tools.search.stored import FinishedSearch
from uhecrfit.tools.search.words import conventions_name, title_of

_SHARE, _ANGLE = "Share of the events (%)", "Fisher angle Θ (°)"
# The fall in TS that holds these probabilities, for two parameters.
_CONTOURS = {"99.7%": 11.83, "95%": 6.18, "68%": CONTOUR68_TS_FALL}
_SHADES = ("#d9eaf4", "#a6cee4", "#59a3cd")


def _name(search: FinishedSearch, among: Sequence[FinishedSearch]) -> str:
    summary = search.summary
    if among[1:]:
        return label_of(summary["settings"]["catalogue"])
    has_preset = bool(summary["settings"].get("preset"))
    return title_of(summary) + f" ({conventions_name(summary)})" * has_preset


def _angle_ticks(axis: Any, low: float, high: float) -> None:
    locator = LogLocator(subs=(1, 2, 5)) if high > 6 * low else MaxNLocator(5)
    axis.set(
        major_locator=locator,
        major_formatter=StrMethodFormatter("{x:g}"),
        minor_formatter=NullFormatter(),
    )


def _draw_skies(axes: Axes, search: FinishedSearch, colour: str) -> None:
    """The share of the skies that reach each TS, which at the data's TS is the p-value."""
    ts, skies = np.sort(search.sky_ts)[::-1], len(search.sky_ts)
    ranks = np.unique(np.geomspace(1, skies, 600).round().astype(int))
    axes.step(ts[ranks - 1], ranks / skies, where="post", color=colour)
    axes.axvline(search.summary["best"]["ts"], color=colour, linestyle="--", linewidth=0.9)


@styled
def scan_figure(searches: Sequence[FinishedSearch]) -> Figure:
    """TS, the share and the angle against the threshold, beside the isotropic skies' highest TS."""
    with_skies = all(len(search.sky_ts) for search in searches)
    figure = new_figure(PAGE_IN, 4.8)
    grid = figure.add_gridspec(
        3, 1 + with_skies, height_ratios=(2, 1, 1), width_ratios=(2, 1)[: 1 + with_skies]
    )
    top = figure.add_subplot(grid[0, 0])
    share, angle = (figure.add_subplot(grid[row, 0], sharex=top) for row in (1, 2))
    skies = figure.add_subplot(grid[:, 1]) if with_skies else None
    for search, colour, marker in zip(searches, cycle(COLOURS), cycle(MARKERS)):
        scan, best = search.summary["scan"], search.summary["best"]
        threshold, ts, fraction, angle_deg = (
            np.array([point[key] for point in scan], dtype=float)
            for key in ("threshold_eev", "ts", "fraction", "angle_deg")
        )
        style: dict[str, Any] = {
            "color": colour,
            "marker": marker,
            "markersize": 2.2,
            "linewidth": 0.9,
        }
        top.plot(threshold, ts, label=literal(_name(search, searches)), **style)
        top.plot(best["threshold_eev"], best["ts"], "o", ms=8, mfc="none", mec=colour)
        share.plot(threshold, 100 * fraction, **style)
        angle.plot(threshold, angle_deg, **style)
        if skies:
            _draw_skies(skies, search, colour)
    low, high = searches[0].summary["settings"]["angles_deg"]
    top.set(ylabel="TS = 2 ln(L / L$_\\mathrm{isotropic}$)", ylim=(0, 1.06 * top.get_ylim()[1]))
    share.set(ylabel="Share (%)", ylim=(0, None))
    angle.set(xlabel="Threshold (EeV)", ylabel="Θ (°)", yscale="log", ylim=(low / 1.2, high * 1.2))
    _angle_ticks(angle.yaxis, low, high)
    for bound in (low, high):
        angle.axhline(bound, color=GREY, linestyle=":", linewidth=0.7)
    for axes in (top, share):
        axes.tick_params(labelbottom=False)
    if skies:
        skies.set(xlabel="Highest TS of the scan", yscale="log", xlim=(0, None), ylim=(None, 1.2))
        skies.set(ylabel="Share of the isotropic skies that reach it", title="Dashed: the data")
    if searches[1:]:
        figure.legend(loc="outside lower center", ncols=min(5, len(searches)))
    else:
        figure.suptitle(literal(_name(searches[0], searches)), wrap=True)
    return figure


@styled
def contour_figure(searches: Sequence[FinishedSearch]) -> Figure:
    """The share and the angle that fit, at each search's best threshold."""
    columns = min(3, len(searches))
    rows = -(-len(searches) // columns)
    figure = new_figure(PAGE_IN, 2.3 * rows + 0.4) if searches[1:] else new_figure(4.8, 3.8)
    for number, search in enumerate(searches, 1):
        axes = figure.add_subplot(rows, columns, number)
        surface, best = search.surface, search.summary["best"]
        fall = surface.ts.max() - surface.ts
        grid = (surface.angles_deg, 100 * surface.fractions, fall)
        levels = sorted(_CONTOURS.values())
        axes.contourf(*grid, levels=[-1, *levels], colors=_SHADES[::-1])
        axes.contour(*grid, levels=levels, colors=BLUE, linewidths=0.6)
        if best["angle_deg"] is not None:
            axes.plot(best["angle_deg"], 100 * best["fraction"], "+", c=VERMILION, clip_on=False)
        title = f"{textwrap.fill(_name(search, searches), 60)}\nfrom {best['threshold_eev']:g} EeV"
        axes.set(xlabel=_ANGLE, ylabel=_SHARE, xscale="log", title=literal(title))
        _angle_ticks(axes.xaxis, *surface.angles_deg[[0, -1]])
    handles = [
        Line2D([], [], color=shade, linewidth=6, label=label)
        for label, shade in zip(_CONTOURS, _SHADES, strict=True)
    ]
    handles.append(Line2D([], [], color=VERMILION, marker="+", linestyle="", label="best fit"))
    figure.legend(handles=handles[::-1], loc="outside lower center", ncols=4)
    return figure


def search_figure(kind: str, searches: Sequence[FinishedSearch]) -> Figure:
    """Draw one of SEARCH_FIGURES."""
    if kind == "significance":
        return significance_figure({_name(search, searches): search for search in searches})
    drawers: dict[str, Callable[..., Figure]] = {"scan": scan_figure, "contours": contour_figure}
    return drawers[kind](searches)
