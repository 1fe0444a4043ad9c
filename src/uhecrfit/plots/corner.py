"""Corner plots: each parameter's marginal posterior, and each pair's joint one."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import TICKRIGHT, TICKUP
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from uhecrfit.arrays import Floats
from uhecrfit.inference.summaries import limit_of
from uhecrfit.models.parameters import Parameter
from uhecrfit.plots.contours import (
    OUTLINES_NOTE,
    SHADES_NOTE,
    Draws,
    curve_style,
    draw_contours,
    range_of,
)
from uhecrfit.plots.posteriors import axis_label
from uhecrfit.plots.style import PAGE_IN, box, fitted_title, literal, new_figure, styled
from uhecrfit.products.wording import limit_text, rounded


def _exponent(parameter: Parameter, largest: float) -> int:
    """Return the power of ten to take into the unit, for numbers that would be long."""
    exponent = int(np.floor(np.log10(largest))) if largest > 0 else 0
    return exponent if parameter.unit and not -2 < exponent < 4 else 0


def _headline(parameter: Parameter, draws: Floats, factor: float) -> str:
    if limit := limit_of(parameter, draws):
        scaled = {key: factor * value for key, value in limit.items()}
        return limit_text("", scaled).strip().replace("-", "−")
    quantiles = factor * np.quantile(draws, [0.5, 0.16, 0.84])
    median, low, high = (rounded(one, {"central68": quantiles[1:]}) for one in quantiles)
    return f"{median} ({low} to {high})".replace("-", "−")


@dataclass(frozen=True)
class _Scale:
    """One parameter as it is drawn. On a logarithmic axis, all its numbers are log10."""

    label: str
    headline: str
    draws: Sequence[Floats]
    truth: float | None
    logarithmic: bool

    @classmethod
    def of(cls, parameter: Parameter, draws: Sequence[Floats], truth: float | None) -> Self:
        low, high = range_of(draws)
        # A long tail would squeeze the rest into one bin.
        logarithmic = min(one.min() for one in draws) > 0 and high > 6 * np.quantile(draws[0], 0.84)
        logarithmic &= truth is None or truth > 0
        exponent = _exponent(parameter, max(-low, high, abs(truth or 0)))
        headline = _headline(parameter, draws[0], 10.0**-exponent) if len(draws) == 1 else ""
        draws, truth = [one / 10.0**exponent for one in draws], truth and truth / 10.0**exponent
        if logarithmic:
            draws, truth = list(map(np.log10, draws)), truth and np.log10(truth)
        return cls(axis_label(parameter, exponent), headline, draws, truth, logarithmic)

    @cached_property
    def limits(self) -> Floats:
        return range_of(self.draws, self.truth)

    @cached_property
    def ticks(self) -> Floats:
        low, high = self.limits
        if self.logarithmic:
            ticks = np.arange(np.ceil(low), high, np.ceil((high - low) / 4))
        else:
            ticks = np.array(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
        # A label at the very edge would run into the next panel's.
        return ticks[np.abs(ticks - (low + high) / 2) < 0.47 * (high - low)]

    def label_axis(self, axis: Axis, position: tuple[float, float], rotation: float) -> None:
        axis.set_tick_params(labelsize=7.5, labelrotation=rotation)
        if self.logarithmic:
            axis.set_major_formatter(lambda value, _: f"{10**value:g}")
        else:
            axis.set_major_formatter(ScalarFormatter(useOffset=False))
        axis.set_ticks(self.ticks)
        axis.set_label_text(self.label)
        axis.set_label_coords(*position)


def _mark_ticks(axes: Axes, x: Floats, y: Floats) -> None:
    """Draw ticks without labels as markers, which cost a small part of what an axis does."""
    style: Any = {"ls": "", "color": "k", "markersize": 3.5, "markeredgewidth": 0.8, "zorder": 2.5}
    marks: Any = (
        (x, 0 * x, TICKUP, axes.get_xaxis_transform()),
        (0 * y, y, TICKRIGHT, axes.get_yaxis_transform()),
    )
    for across, up, marker, transform in marks:
        if len(across):
            axes.add_artist(Line2D(across, up, marker=marker, transform=transform, **style))


def _key(
    labels: Sequence[str], parameters: Sequence[Parameter], has_truths: bool
) -> tuple[list[Line2D], str]:
    """Return the legend's entries, and a note on what is drawn and on any parameter's meaning."""
    handles = [Line2D([], [], label=literal(one), **curve_style(n)) for n, one in enumerate(labels)]
    notes = [OUTLINES_NOTE]
    if len(labels) == 1:
        handles, notes = [], [SHADES_NOTE, "Titles: median (68% interval)"]
    if has_truths:
        handles.append(Line2D([], [], color="k", linewidth=0.8, label="input"))
    width = 20 + 10 * (len(parameters) - 2)
    notes += [
        f"{one.label}: {textwrap.fill(one.remark, width)}" for one in parameters if one.remark
    ]
    return handles, "\n".join(notes)


@styled
def corner_figure(
    fits: Mapping[str, Draws],
    parameters: Sequence[Parameter],
    truths: Mapping[str, float] | None = None,
    title: str = "",
) -> Figure:
    """One fit is shaded at 68 and 95%. Several are outlined at those, by label."""
    truths, size = truths or {}, len(parameters)
    scales = [
        _Scale.of(one, [draws[one.name] for draws in fits.values()], truths.get(one.name))
        for one in parameters
    ]
    side = float(np.clip(1.3 * size + 0.9, 4.2, 1.6 * PAGE_IN))
    figure = new_figure(side, side + 0.3, own_layout=True)
    inner = side - 0.85
    grid = box(figure, 0.7, 0.52, inner, inner).subgridspec(size, size, wspace=0.07, hspace=0.07)
    # The labels' distance from their panel, in units of its side.
    offset = -0.42 * size / inner
    for row, column in np.transpose(np.tril_indices(size)).tolist():
        across, up = scales[column], scales[row]
        axes = figure.add_subplot(grid[row, column], xlim=across.limits)
        for number, (x, y) in enumerate(zip(across.draws, up.draws, strict=True)):
            if row == column:
                counts = np.histogram(x, 32, tuple(across.limits), density=True)
                axes.stairs(*counts, **curve_style(number))
            else:
                draw_contours(axes, x, y, (across.limits, up.limits), number, len(fits) == 1)
        headline = across.headline if row == column else ""
        axes.set_title(headline, y=1, pad=3, loc="left", fontsize=7.5 if size < 9 else 6)
        if across.truth is not None:
            axes.axvline(across.truth, color="k", linewidth=0.8)
        if row > column:
            axes.set_ylim(up.limits)
            if up.truth is not None:
                axes.axhline(up.truth, color="k", linewidth=0.8)
        at_foot, at_left = row == size - 1, column == 0 < row
        axes.xaxis.set_visible(at_foot)
        axes.yaxis.set_visible(at_left)
        if at_foot:
            across.label_axis(axes.xaxis, (0.5, offset), 45)
        if at_left:
            up.label_axis(axes.yaxis, (offset, 0.5), 0)
        _mark_ticks(
            axes,
            across.ticks[: 0 if at_foot else None],
            up.ticks[: None if 0 < column < row else 0],
        )

    handles, note = _key(list(fits), parameters, any(one.truth is not None for one in scales))
    corner = (1 - 0.15 / side, 1 - 0.52 / (side + 0.3))
    figure.legend(
        handles=handles,
        title=note,
        title_fontsize=7 if size > 2 else 6.5,
        loc="upper right",
        bbox_to_anchor=corner,
        borderaxespad=0,
        alignment="left",
    )
    title, points = fitted_title(title, side)
    figure.suptitle(title, fontsize=points, y=0.99)
    return figure
