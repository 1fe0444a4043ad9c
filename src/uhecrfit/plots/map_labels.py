"""Names on a sky map, and the key under it."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from uhecrfit.arrays import Floats
from uhecrfit.data.observatory import Observatory
from uhecrfit.data.samples import Catalogue
from uhecrfit.plots.sky import REACH, draw_dots, map_position, projected
from uhecrfit.plots.style import literal

KEY_IN = 0.2
_KEY_STYLE: Any = {"handletextpad": 0.4, "columnspacing": 1.3, "borderaxespad": 0}
# A name's height, the width of one of its letters, and its distance from its source.
_LINE_IN, _LETTER_IN, _GAP_IN = 0.13, 0.06, 0.06
_PLATE = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.8}


def short_name(name: str) -> str:
    name = name.split(" (")[0]
    return name if len(name) <= 20 else f"{name[:19]}…"


def add_key(axes: Axes, handles: Sequence[Line2D], row: int) -> None:
    """Add a row of entries under a map, centred on the page."""
    figure: Any = axes.figure
    top = axes.get_position().y0 - (0.2 + row * KEY_IN) / figure.get_figheight()
    style = {"loc": "upper center", "bbox_to_anchor": (0.48, top), **_KEY_STYLE}
    # Long names make the type smaller. A marker is as wide as about seven letters.
    letters = sum(len(str(handle.get_label())) + 7 for handle in handles)
    figure.legend(handles=handles, ncols=len(handles), fontsize=min(7.5, 800 / letters), **style)


def _size_in(axes: Any) -> Floats:
    return axes.get_position().size * axes.figure.get_size_inches()


def _places_in(axes: Axes, ra_deg: Floats, dec_deg: Floats) -> Floats:
    """Return positions in inches from the lower left corner of the map."""
    return (projected(axes, map_position(ra_deg, dec_deg)) / REACH + 1) / 2 * _size_in(axes)


def _write(axes: Axes, text: str, point: Floats, taken: list[Bbox]) -> None:
    """Write beside a point, on the side that is inside the map and covers least of `taken`."""
    size, half = _size_in(axes), np.array([_LETTER_IN * len(text), _LINE_IN]) / 2
    sides = np.array([side for side in product((0, 1, -1), (1, -1, 0)) if any(side)])
    boxes = [Bbox([one - half, one + half]) for one in point + sides * (half + _GAP_IN)]

    def cost(box: Bbox) -> tuple[int, float]:
        return box.count_overlaps(taken), max(1, np.hypot(*(2 * box.corners() / size - 1).T).max())

    taken.append(best := min(boxes, key=cost))
    x, y = best.get_points().mean(axis=0) / size
    style: Any = {"ha": "center", "va": "center", "fontsize": 6.5, "bbox": _PLATE, "zorder": 7}
    axes.text(x, y, literal(text), transform=axes.transAxes, gid="name", **style)


def room_around(axes: Axes, ra_deg: Floats, dec_deg: Floats) -> list[Bbox]:
    """Return the room that markers take here, for names to avoid."""
    return [
        Bbox([one - _GAP_IN / 2, one + _GAP_IN / 2]) for one in _places_in(axes, ra_deg, dec_deg)
    ]


def name_unseen_sky(axes: Axes, observatory: Observatory) -> list[Bbox]:
    """Say which side of the edge is out of view, and return the room that the words take."""
    taken: list[Bbox] = []
    for limit, pole in zip(observatory.declination_range_deg, (-90.0, 90.0), strict=True):
        if limit != pole:
            _write(axes, "out of view", _places_in(axes, np.zeros(1), np.array([pole]))[0], taken)
    return taken


def name_sources(axes: Axes, sources: Catalogue, taken: Sequence[Bbox]) -> list[Line2D]:
    """Mark and name a few sources, clear of each other. Return the entry for a key, if any."""
    if not len(sources):
        return []
    points = _places_in(axes, sources.ra_deg, sources.dec_deg)
    taken = [*taken, *room_around(axes, sources.ra_deg, sources.dec_deg)]
    for name, point in zip(sources.names, points, strict=True):
        _write(axes, short_name(str(name)), point, taken)
    style: Any = {
        "marker": "o",
        "markersize": 3,
        "mfc": "white",
        "mec": "k",
        "markeredgewidth": 0.6,
    }
    position = map_position(sources.ra_deg, sources.dec_deg)
    return [draw_dots(axes, position, zorder=6, clip_on=False, label="leading sources", **style)]
