"""Maps of back-tracked directions, and what other figures of the Galactic field share with them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from uhecrfit.arrays import Floats
from uhecrfit.data.sky import ra_dec_deg, unit_vectors
from uhecrfit.plots.sky import draw_dots, flat_transform, map_position, projected_curves, sky_axes
from uhecrfit.plots.style import BLUE, GREY, PAGE_IN, VERMILION, new_figure, styled

if TYPE_CHECKING:
    import pandas as pd

# With more events, lines would hide the map, so only the most energetic get one.
_MOST_LINES = 100


def sky_axes_in_grid(figure: Figure, place: Any, title: str) -> Axes:
    """A map too small for labels. Give its page a `page_title`, which says what the axes are."""
    axes = sky_axes(figure, place, title)
    axes.set(xlabel="", xticklabels=[], yticklabels=[])
    return axes


def page_title(figure: Figure, title: str) -> None:
    figure.suptitle(
        f"{title}\nGalactic coordinates: ℓ = 0 in the middle and growing leftwards, "
        "with a grid of 60° × 30°"
    )


@styled
def sky_panels(titles: Sequence[str], columns: int) -> tuple[Figure, list[Axes]]:
    rows = -(-len(titles) // columns)
    figure = new_figure(PAGE_IN, rows * (0.46 * PAGE_IN / columns + 0.3) + 1.1)
    grid, make = figure.add_gridspec(rows, columns), sky_axes_in_grid if columns > 1 else sky_axes
    return figure, [make(figure, grid[index], title) for index, title in enumerate(titles)]


def position_of(directions: Floats) -> tuple[Floats, Floats]:
    """The map's coordinates of ICRS unit vectors."""
    return map_position(*ra_dec_deg(directions))


def draw_arcs(axes: Axes, start: Floats, end: Floats, **style: Any) -> None:
    """Great circles between ICRS unit vectors."""
    along = np.linspace(0, 1, 60)[:, None]
    curves = projected_curves(
        axes, *ra_dec_deg(start[:, None] * (1 - along) + end[:, None] * along)
    )
    axes.add_collection(
        LineCollection(list(curves), transform=flat_transform(axes), **style), autolim=False
    )


@styled
def backtrack_figure(table: "pd.DataFrame", simulated: bool = False) -> Figure:
    """One panel for each field and charge in a table of `backtrack_events`."""
    charges = list(table["charge"].unique())
    if len(charges) > 1:
        table = table.assign(field=table["field"] + ", Z = " + table["charge"].astype(str))
    fields = list(table["field"].unique())
    columns = int(np.ceil(np.sqrt(len(fields))))
    count = len(table) // len(fields)
    size = 7 * min(1, (30 / count) ** 0.25) / columns**0.6
    figure, panels = sky_panels(fields, columns)
    for axes, field in zip(panels, fields, strict=True):
        rows = table[table["field"] == field].sort_values("energy_eev", ascending=False)
        seen = unit_vectors(rows["ra"].to_numpy(), rows["dec"].to_numpy())
        draw_dots(axes, position_of(seen), color=BLUE, markersize=size, alpha=0.6)
        good = (rows["status"] == "ok").to_numpy()
        if good.any():
            outside = unit_vectors(*rows[["ra_outside", "dec_outside"]].to_numpy()[good].T)
            draw_dots(axes, position_of(outside), color=VERMILION, markersize=size, zorder=3)
            ends = seen[good][:_MOST_LINES], outside[:_MOST_LINES]
            draw_arcs(axes, *ends, colors=GREY, linewidths=0.5 / columns**0.6)
        if not good.all():
            axes.set_title(f"{axes.get_title()}\n{np.sum(~good)} trapped or chaotic left out")
    joined = "one event" + f" (the {_MOST_LINES} most energetic)" * (count > _MOST_LINES)
    handles = [
        Line2D([], [], ls="", marker=".", color=BLUE, label="seen at Earth"),
        Line2D([], [], ls="", marker=".", color=VERMILION, label="outside the Galaxy"),
        Line2D([], [], color=GREY, linewidth=0.6, label=joined),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=3)
    events = f"{count:,} {'simulated ' * simulated}event{'s' * (count > 1)}"
    title = f"{events} with Z = {', '.join(map(str, charges))}"
    if columns > 1:
        page_title(figure, title)
    else:
        figure.suptitle(title)
    return figure
