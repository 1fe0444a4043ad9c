"""Sky axes: Galactic coordinates, the Hammer-Aitoff projection, longitude growing leftwards."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure, FigureBase
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.ticker import Locator, LogLocator, MaxNLocator, NullLocator, StrMethodFormatter
from matplotlib.transforms import Affine2D, Transform

from uhecrfit.arrays import Floats
from uhecrfit.data.observatory import Observatory
from uhecrfit.data.sky import from_galactic_deg, to_galactic_deg
from uhecrfit.plots.style import PAGE_IN, box, fitted_title, new_figure, styled

GREYS = LinearSegmentedColormap.from_list("greys", ["white", "0.62"])
# Half the width and half the height of the projected sky.
REACH = np.array([2, 1]) * np.sqrt(2)
# Of a colour scale. A PDF draws each shade as a shape of its own, and 64 look as smooth as 256.
SHADES = 64
_MAP_IN, _TITLE_IN, _LABEL_IN = 2.65, 0.38, 0.22


def map_position(ra_deg: Floats, dec_deg: Floats) -> tuple[Floats, Floats]:
    longitude, latitude = to_galactic_deg(ra_deg, dec_deg)
    return np.radians((180 - longitude) % 360 - 180), np.radians(latitude)


def sky_axes(figure: FigureBase, place: Any, title: str) -> Axes:
    """All labels stand outside the map, so that none hides the data."""
    axes: Any = figure.add_subplot(place, projection="hammer", axisbelow=True)
    axes.set_longitude_grid_ends(90)
    axes.tick_params(labelsize=6.5, labelcolor="0.25", grid_color="0.75", grid_linewidth=0.3)
    axes.set_xticks(np.radians(np.arange(-180, 181, 60)), ["ℓ = 180° ", *[""] * 5, " −180°"])
    axes.set_yticks(np.radians([-60, -30, 0, 30, 60]), ["−60°  ", "−30° ", "", "30° ", "b = 60°  "])
    axes.grid(True)
    on_equator = Affine2D().scale(1, 0) + axes.transData
    meridians, parallels = axes.xaxis.get_major_ticks(), axes.yaxis.get_major_ticks()
    for tick, side in ((meridians[0], "right"), (meridians[-1], "left")):
        tick.label1.set(ha=side, va="center", transform=on_equator)
    for tick, side in zip(parallels, ("top", "top", "center", "bottom", "bottom"), strict=True):
        tick.label1.set(va=side, transform=axes.get_yaxis_transform())
    axes.set_xlabel("Galactic coordinates, with a meridian every 60°", fontsize=6.5, color="0.25")
    # Given positions spare Matplotlib from measuring every tick label on every draw.
    axes.xaxis.set_label_coords(0.5, -0.02)
    axes.yaxis.set_label_coords(-0.1, 0.5)
    title, size = fitted_title(title, 6.2)
    axes.set_title(title, fontsize=size, y=1)
    return axes


@styled
def stacked_skies(
    titles: Sequence[str], gap_in: float = 0, foot_in: float = 0
) -> tuple[Figure, list[Axes]]:
    """Return a page of maps, with room for a key under each and for another at the foot."""
    step = _TITLE_IN + _MAP_IN + _LABEL_IN + gap_in
    figure = new_figure(PAGE_IN, step * len(titles) + foot_in, own_layout=True)
    return figure, [
        sky_axes(figure, box(figure, 0.55, row * step + _TITLE_IN, 2 * _MAP_IN, _MAP_IN), title)
        for row, title in enumerate(titles)
    ]


def colour_bar(axes: Any, colours: Any, label: str, ticks: Locator | None = None) -> Colorbar:
    """Draw a scale to the right of one of the `stacked_skies`."""
    place = axes.get_position()
    bar_axes = axes.figure.add_axes(
        (0.905, place.y0 + 0.1 * place.height, 0.015, 0.8 * place.height)
    )
    shades = ScalarMappable(colours.norm, colours.cmap.resampled(SHADES))
    bar = axes.figure.colorbar(shades, bar_axes, ticks=ticks, format=StrMethodFormatter("{x:g}"))
    bar_axes.yaxis.set_minor_locator(NullLocator())
    bar_axes.tick_params(labelsize=7.5, pad=2)
    bar.set_label(label, fontsize=7.5, labelpad=2)
    # As a raster, the bar would make a PDF draw the whole page a second time.
    bar.solids.set(rasterized=False, edgecolor="face", linewidth=0.6)
    return bar


def log_colour_bar(axes: Any, colours: Any, label: str) -> Colorbar:
    wide = colours.norm.vmax > 8 * colours.norm.vmin
    ticks = LogLocator(subs=(1, 2, 5)) if wide else MaxNLocator(7, steps=[1, 2, 5, 10])
    return colour_bar(axes, colours, label, ticks)


def flat_transform(axes: Any) -> Transform:
    """For points that are projected already, which draw many times faster."""
    return axes.transAffine + axes.transAxes


def projected(axes: Any, position: tuple[Floats, Floats]) -> Floats:
    return axes.transProjection.transform(np.column_stack(position))


def projected_curves(axes: Any, ra_deg: Floats, dec_deg: Floats) -> Floats:
    """Return projected points, on a new last axis, with a gap where a curve leaves the map."""
    x, y = map_position(ra_deg, dec_deg)
    x[..., 1:][np.abs(np.diff(x)) > np.pi] = np.nan
    return projected(axes, (x.ravel(), y.ravel())).reshape(*x.shape, 2)


def draw_image(axes: Any, values: Floats, **style: Any) -> AxesImage:
    """Fill the map with an image of the projected plane, whose first row is the lowest."""
    image = AxesImage(
        axes, origin="lower", interpolation="none", extent=(0, 1, 0, 1), zorder=0, **style
    )
    image.set_data(values)
    image.autoscale_None()
    image.set(transform=axes.transAxes, clip_path=axes.patch, in_layout=False)
    axes.add_artist(image)
    return image


def galactic_grid_deg(axes: Any, rows: int = 300) -> tuple[Floats, Floats]:
    """Return the longitude and the latitude of each pixel of an image for `draw_image`."""
    centres = [(np.arange(size) + 0.5) * 2 / size - 1 for size in (2 * rows, rows)]
    plane = np.stack(np.meshgrid(*centres), axis=-1)
    # The corners take the value of the nearest edge, and the map's outline hides them.
    plane /= np.maximum(1, 1.0001 * np.hypot(plane[..., :1], plane[..., 1:]))
    x, y = axes.transProjection.inverted().transform(plane.reshape(-1, 2) * REACH).T
    return -np.degrees(x).reshape(rows, -1), np.degrees(y).reshape(rows, -1)


def paint_sky(axes: Axes, value_at: Callable[[Floats, Floats], Floats], **style: Any) -> AxesImage:
    """Colour the sky by a function of (RA, Dec)."""
    longitude, latitude = galactic_grid_deg(axes)
    values = value_at(*from_galactic_deg(longitude.ravel(), latitude.ravel()))
    return draw_image(axes, values.reshape(longitude.shape), **style)


def draw_dots(axes: Axes, position: tuple[Floats, Floats], **style: Any) -> Line2D:
    style = {"ls": "", "marker": ".", "markeredgewidth": 0, **style}
    dots = Line2D(*projected(axes, position).T, transform=flat_transform(axes), **style)
    axes.add_artist(dots)
    return dots


def draw_exposure_limit(axes: Axes, observatory: Observatory, colour: str = "0.3") -> None:
    ra_deg = np.linspace(0, 360, 721)
    for limit in observatory.declination_range_deg:
        if abs(limit) < 90:
            edge = projected_curves(axes, ra_deg, np.full_like(ra_deg, limit))
            line = Line2D(*edge.T, color=colour, ls="--", lw=0.8, transform=flat_transform(axes))
            axes.add_artist(line)
