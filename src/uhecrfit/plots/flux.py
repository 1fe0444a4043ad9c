"""Maps of the fitted flux, and of what the events have beyond it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from uhecrfit.arrays import Floats
from uhecrfit.data.observatory import Observatory
from uhecrfit.data.rings import interpolate_rings
from uhecrfit.data.samples import Catalogue
from uhecrfit.plots.map_labels import KEY_IN, add_key, name_sources, name_unseen_sky, room_around
from uhecrfit.plots.sky import (
    colour_bar,
    draw_dots,
    draw_exposure_limit,
    draw_image,
    galactic_grid_deg,
    log_colour_bar,
    map_position,
    paint_sky,
    stacked_skies,
)
from uhecrfit.plots.style import styled
from uhecrfit.products.answer import signed
from uhecrfit.products.residuals import WINDOW_DEG, Residuals

_RESIDUAL_COLOURS = colormaps["RdBu_r"].with_extremes(bad="0.85")
_PEAK_STYLE: Any = {
    "marker": "X",
    "mfc": "white",
    "mec": "k",
    "markeredgewidth": 0.6,
    "zorder": 8,
    "clip_on": False,
}


class FluxPanel(NamedTuple):
    """A Galactic HEALPix map in km⁻² sr⁻¹ yr⁻¹, who saw it, and the sources to name on it."""

    flux: Floats
    observatory: Observatory
    named: Catalogue


class ResidualPanel(NamedTuple):
    residuals: Residuals
    observatory: Observatory
    named: Catalogue


@styled
def flux_figure(maps: Mapping[str, FluxPanel]) -> Figure:
    """Draw one map for each title."""
    figure, panels = stacked_skies(list(maps), KEY_IN)
    grid = galactic_grid_deg(panels[0])
    for axes, (values, observatory, named) in zip(panels, maps.values(), strict=True):
        flux = 1e3 * values
        # A range of at least 2% keeps rounding errors in an isotropic map from showing.
        lowest = np.clip(flux.min(), 1e-3 * flux.max(), 0.98 * flux.max())
        shown = np.maximum(interpolate_rings(flux, *grid), lowest)
        image = draw_image(axes, shown, norm=LogNorm(lowest, flux.max()))
        log_colour_bar(axes, image, "Model flux (10⁻³ km⁻² sr⁻¹ yr⁻¹)")
        draw_exposure_limit(axes, observatory, colour="0.75")
        key = name_sources(axes, named, name_unseen_sky(axes, observatory))
        edge = Line2D([], [], color="0.5", ls="--", lw=0.8, label="edge of the field of view")
        add_key(axes, [*key, edge], 0)
    return figure


@styled
def residuals_figure(maps: Mapping[str, ResidualPanel]) -> Figure:
    """Draw one map for each title, on one scale that reaches 4σ at least."""
    figure, panels = stacked_skies(list(maps), KEY_IN)
    reach = max(4, *(abs(panel.residuals.peak[2]) for panel in maps.values()))
    for axes, (residuals, observatory, named) in zip(panels, maps.values(), strict=True):
        scale = Normalize(-reach, reach)
        image = paint_sky(axes, residuals.sigma_at, cmap=_RESIDUAL_COLOURS, norm=scale)
        colour_bar(axes, image, f"Data − model within {WINDOW_DEG:g}° (local σ)")
        draw_exposure_limit(axes, observatory)
        *direction, sigma = residuals.peak
        ra_deg, dec_deg = np.array(direction)[:, None]
        label = (
            f"largest residual, {signed(sigma, '.1f')}σ; {residuals.replicas_beyond} of "
            f"{len(residuals.replica_peaks)} replicas have one as large"
        )
        peak = draw_dots(axes, map_position(ra_deg, dec_deg), label=label, **_PEAK_STYLE)
        taken = name_unseen_sky(axes, observatory) + room_around(axes, ra_deg, dec_deg)
        add_key(axes, [*name_sources(axes, named, taken), peak], 0)
    return figure
