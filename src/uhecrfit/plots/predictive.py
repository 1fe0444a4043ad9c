"""Replicas from the posterior, under the real events."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from uhecrfit.arrays import Floats, Ints
from uhecrfit.data.samples import DataSet
from uhecrfit.models.checks import FAILING_P
from uhecrfit.plots.sky import (
    GREYS,
    REACH,
    draw_dots,
    draw_exposure_limit,
    draw_image,
    map_position,
    projected,
    sky_axes,
)
from uhecrfit.plots.smoothing import smoothed
from uhecrfit.plots.style import BLUE, PAGE_IN, box, fitted_title, new_figure, styled

# A data set, its replicas as they are stored, and its p-values by name.
ReplicatedData = tuple[DataSet, Mapping[str, Any], Mapping[str, float]]

_BANDS = {0.9: "0.87", 0.68: "0.7"}
_ROW_IN = 2.75


def _counts_above(energies: Floats, edges: Floats) -> Ints:
    return len(energies) - np.searchsorted(np.sort(energies), edges)


def _draw_spectra(axes: Axes, data: DataSet, replicas: Mapping[str, Any]) -> None:
    energies = np.sort(data.events.energy_eev)
    edges = np.geomspace(data.threshold_eev, 2 * energies[-1], 200)
    each = np.split(replicas["energy_eev"], np.cumsum(replicas["count"])[:-1])
    counts = np.array([_counts_above(one, edges) for one in each])
    for share, shade in _BANDS.items():
        band = np.quantile(counts, [(1 - share) / 2, (1 + share) / 2], axis=0, method="nearest")
        # A count of zero lies below the logarithmic axis.
        low, high = np.maximum(band, 0.1)
        label = f"{share:.0%} of replicas"
        axes.fill_between(edges, low, high, step="mid", color=shade, lw=0, label=label)
    above = np.maximum(np.arange(len(energies), -1, -1), 0.1)
    label = "simulated data" if data.events.simulated else "data"
    axes.step([data.threshold_eev, *energies], above, where="post", color=BLUE, label=label)
    highest = 2 * max(counts.max(), len(energies))
    axes.set(xscale="log", yscale="log", xlim=edges[[0, -1]], ylim=(0.7, highest))
    axes.set(xlabel="Measured energy (EeV)", ylabel="Events above that energy")
    wide = edges[-1] > 15 * edges[0]
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if wide else (1, 2, 4, 6)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_locator(NullLocator())
    axes.legend(loc="upper right", fontsize=6.5, handlelength=1.1, borderaxespad=0.2)


def _draw_density(axes: Axes, replicas: Mapping[str, Any], rows: int = 120) -> None:
    """The projection keeps areas, so a histogram in its plane is a density on the sky."""
    position = map_position(replicas["ra_deg"].astype(float), replicas["dec_deg"].astype(float))
    x, y = (projected(axes, position) / REACH).T
    counts, *edges = np.histogram2d(y, x, (rows, 2 * rows), [(-1, 1), (-1, 1)])
    up, across = ((one[1:] + one[:-1]) / 2 for one in edges)
    on_sky = np.hypot(up[:, None], across) < 1
    # Wide enough to hold a few hundred events, so that the shading is not noise.
    sigma = float(np.clip(np.sqrt(15 * on_sky.sum() / max(len(x), 1)), 1.5, rows / 12))
    density = smoothed(counts, sigma) / np.maximum(smoothed(on_sky * 1.0, sigma), 0.1)
    # A single bright source must not bleach the rest of the sky.
    darkest = max(float(np.quantile(density[on_sky], 0.995)), 1e-9)
    draw_image(axes, density, cmap=GREYS, norm=Normalize(0, darkest))


@styled
def predictive_figure(panels: Mapping[str, ReplicatedData]) -> Figure:
    """Draw one row for each title: the spectrum, if the model has one, and the sky."""
    figure = new_figure(PAGE_IN, _ROW_IN * len(panels), own_layout=True)
    for row, (title, (data, replicas, p_values)) in enumerate(panels.items()):
        top, has_spectrum = row * _ROW_IN + 0.5, "spectrum" in p_values
        scores = ", ".join(
            f"{name} {p:.2g}" + " (fails)" * (p < FAILING_P) for name, p in p_values.items()
        )
        heading, points = fitted_title(f"{title}\nPredictive p: {scores}", PAGE_IN)
        height = 1 - (top - 0.1) / figure.get_figheight()
        figure.text(0.5, height, heading, ha="center", va="bottom", fontsize=points)
        sky = sky_axes(figure, box(figure, 2.85 if has_spectrum else 1.6, top, 3.76, 1.88), "")
        sky.set_xlabel("Galactic coordinates. Grey: the density of the replicas")
        _draw_density(sky, replicas)
        draw_exposure_limit(sky, data.observatory)
        size = 4.5 * min(1, (300 / len(data.events)) ** 0.35)
        position = map_position(data.events.ra_deg, data.events.dec_deg)
        draw_dots(sky, position, color=BLUE, markersize=size, rasterized=len(data.events) > 3000)
        if has_spectrum:
            _draw_spectra(figure.add_subplot(box(figure, 0.58, top, 1.75, 1.82)), data, replicas)
    return figure
