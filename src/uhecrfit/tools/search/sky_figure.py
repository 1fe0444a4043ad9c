"""The Li-Ma significance map of a search, with its leading sources."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from uhecrfit.data.rings import interpolate_rings
from uhecrfit.data.samples import Catalogue
from uhecrfit.plots.events import mark_leading_sources
from uhecrfit.plots.sky import draw_image, galactic_grid_deg, stacked_skies
from uhecrfit.plots.style import styled
from uhecrfit.tools.search.stored import FinishedSearch

_UNSEEN = "0.8"
_COLOURS = colormaps["RdBu_r"].with_extremes(bad=_UNSEEN)
_MARKED_SOURCES = 4


def _source_key(axes: Any, sources: Sequence[Mapping[str, Any]]) -> list[Any]:
    """Mark the leading sources. The key gives their shares of the catalogue's events."""
    least = 0.05 * sources[0]["share_of_catalogue"]
    marked = [one for one in sources[:_MARKED_SOURCES] if one["share_of_catalogue"] > least]
    keys = ("ra", "dec", "distance_mpc", "name")
    columns: list[Any] = [np.array([one[key] for one in marked]) for key in keys]
    shares = [f": {100 * one['share_of_catalogue']:.1f}%" for one in marked]
    return mark_leading_sources(axes, Catalogue(*columns), shares)


@styled
def significance_figure(searches: Mapping[str, FinishedSearch]) -> Figure:
    """Draw one map for each search, by its title, on one scale of colour."""
    titles = [
        f"{title}\nfrom {one.summary['best']['threshold_eev']:g} EeV, in circles of radius "
        f"{one.summary['li_ma']['radius_deg']:g}°"
        for title, one in searches.items()
    ]
    figure, panels = stacked_skies(titles, gap_in=0.25)
    highest = max(3, *(np.nanmax(np.abs(one.significance["sigma"])) for one in searches.values()))
    grid = galactic_grid_deg(panels[0])
    for axes, search in zip(panels, searches.values(), strict=True):
        sigma = interpolate_rings(search.significance["sigma"], *grid)
        image = draw_image(axes, sigma, cmap=_COLOURS, norm=Normalize(-highest, highest))
        place = axes.get_position()
        scale = figure.add_axes((0.905, place.y0 + 0.1 * place.height, 0.015, 0.8 * place.height))
        figure.colorbar(image, scale).set_label("Local Li-Ma significance (σ)", fontsize=7.5)
        key = _source_key(axes, search.summary["leading_sources"])
        if np.isnan(sigma).any():
            key.append(Patch(color=_UNSEEN, label="out of view"))
        below = (0.5, place.y0 - 0.18 / figure.get_figheight())
        figure.legend(
            handles=key,
            ncols=len(key),
            loc="upper center",
            bbox_to_anchor=below,
            fontsize=6.5,
            columnspacing=1,
            handlelength=1,
        )
    return figure
