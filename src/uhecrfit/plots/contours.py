"""The contours of a pair of parameters' draws, and the colour and line of each fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from uhecrfit.arrays import Floats
from uhecrfit.inference.summaries import hpd_interval
from uhecrfit.plots.smoothing import smoothed
from uhecrfit.plots.style import COLOURS

Draws = Mapping[str, Floats]

# The share that each contour holds, from the outermost in, with its opacity or its line width.
_FILLED = {0.95: 0.3, 0.68: 0.75}
_OUTLINED = {0.95: 0.6, 0.68: 1.3}
SHADES_NOTE, OUTLINES_NOTE = "Shades: 68 and 95%", "Contours: 68% (thick) and 95%"
_LINE_STYLES = ("-", "--", "-.", ":")
_BINS = 40


def _central_range(draws: Floats) -> Floats:
    """The central 99% with a margin, so that a few distant draws cannot stretch an axis."""
    low, high = np.quantile(draws, [0.005, 0.995])
    return np.clip(
        np.array([low, high]) + np.array([-0.1, 0.1]) * (high - low), draws.min(), draws.max()
    )


def range_of(values: Sequence[Floats], truth: float | None = None) -> Floats:
    """Return the limits of an axis that shows these sets of draws, and the truth."""
    ends = np.array([_central_range(one) for one in values])
    low, high = ends.min(), ends.max()
    if truth is not None:
        # A line on the frame would not show.
        margin = 0.04 * (max(high, truth) - min(low, truth))
        low, high = min(low, truth - margin), max(high, truth + margin)
    return np.array([low, high] if high > low else [low - 0.5, high + 0.5])


def curve_style(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "ls": _LINE_STYLES[number % len(_LINE_STYLES)]}


def draw_contours(
    axes: Axes, x: Floats, y: Floats, ranges: Sequence[Floats], number: int, filled: bool
) -> None:
    counts, *edges = np.histogram2d(x, y, _BINS, list(map(tuple, ranges)))
    # Less smoothing for a narrow peak, which would otherwise spread to where no draw lies.
    core_bins = min(
        np.ptp(hpd_interval(one, 0.5)) / np.ptp(ends) * _BINS
        for one, ends in zip((x, y), ranges, strict=True)
    )
    density = smoothed(counts, float(np.clip(0.25 * core_bins, 0.9, 1.7)))
    order = np.argsort(-density, axis=None)
    ordered, shares = density.ravel()[order], _FILLED if filled else _OUTLINED
    # Counting the draws, those off the axes included, keeps the smoothing from widening a contour.
    rows = np.searchsorted(np.cumsum(counts.ravel()[order]), np.array(list(shares)) * len(x))
    levels = ordered[rows] * (1 + 1e-9 * np.arange(len(rows)))
    grid = [np.concatenate([one[:1], (one[1:] + one[:-1]) / 2, one[-1:]]) for one in edges]
    values, colour = np.pad(density, 1, mode="edge").T, COLOURS[number % len(COLOURS)]
    if filled:
        shades = [to_rgba(colour, opacity) for opacity in shares.values()]
        axes.contourf(*grid, values, [*levels, 2 * ordered[0]], colors=shades)
    else:
        line, widths = _LINE_STYLES[number % len(_LINE_STYLES)], list(shares.values())
        axes.contour(*grid, values, levels, colors=colour, linewidths=widths, linestyles=line)
