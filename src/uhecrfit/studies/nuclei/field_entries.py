"""Where the most energetic events entered the Galaxy, for each charge and each field."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy.table import Table
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.data.samples import Catalogue, Events
from uhecrfit.io.field_names import UF23
from uhecrfit.physics.galactic_field.field import GalacticField
from uhecrfit.plots.backtracks import page_title, sky_panels
from uhecrfit.plots.sky import map_position
from uhecrfit.plots.style import COLOURS, styled
from uhecrfit.products.backtracks import backtrack_events
from uhecrfit.studies.nuclei.field_maps import mark_sources

# By charge number: the element, and its colour as in a fit's figures.
_ELEMENTS = dict(zip((1, 2, 7, 14, 26), zip(ELEMENTS, COLOURS, strict=False), strict=True))
_UNITS = {"energy_eev": "EeV", "rigidity_ev": "EV", "path_kpc": "kpc"}
_SEEN: Any = {"ls": "", "marker": "o", "markersize": 7, "mfc": "none", "mec": "k", "mew": 0.7}
_ENSEMBLE: Any = {"ls": "", "marker": ".", "markersize": 5.5, "mew": 0}
_OTHER: Any = {"ls": "", "marker": "x", "markersize": 4, "mew": 0.9}


def entries_table(events: Events, fields: Sequence[GalacticField], count: int) -> Table:
    """The columns of `uhecrfit backtrack`; `event` is the rank in energy."""
    leading = events[np.argsort(-events.energy_eev, kind="stable")[:count]]
    table = Table.from_pandas(backtrack_events(leading, list(_ELEMENTS), fields))
    for name in table.colnames:
        is_angle = name.endswith("_deg") or name.split("_")[0] in ("ra", "dec")
        table[name].unit = "deg" if is_angle else _UNITS.get(name)
    return table


@styled
def entries_figure(entries: Table, sources: Catalogue) -> Figure:
    """One panel for each event of `entries_table`."""
    events = [entries[entries["event"] == rank] for rank in np.unique(entries["event"])]
    title = "{energy_eev:.0f} EeV at ℓ = {l_deg:.0f}°, b = {b_deg:.0f}°"
    figure, panels = sky_panels([title.format_map(rows[0]).replace("-", "−") for rows in events], 2)
    for axes, rows in zip(panels, events, strict=True):
        seen = map_position(np.array(rows["ra"][:1]), np.array(rows["dec"][:1]))
        axes.plot(*seen, clip_on=False, **_SEEN)
        good = rows[rows["status"] == "ok"]
        if len(good) < len(rows):
            axes.set_title(f"{axes.get_title()} ({len(rows) - len(good)} trapped or chaotic)")
        x, y = map_position(np.array(good["ra_outside"]), np.array(good["dec_outside"]))
        in_ensemble = np.isin(good["field"], UF23)
        for charge, (_, colour) in reversed(_ELEMENTS.items()):
            for members, style in ((in_ensemble, _ENSEMBLE), (~in_ensemble, _OTHER)):
                chosen = members & (good["charge"] == charge)
                axes.plot(x[chosen], y[chosen], color=colour, zorder=3, clip_on=False, **style)
    others = ", ".join(sorted(set(entries["field"]) - set(UF23)))
    handles = [
        *(Line2D([], [], color=c, linewidth=5, label=name) for name, c in _ELEMENTS.values()),
        Line2D([], [], label="seen at Earth", **_SEEN),
        Line2D([], [], color="k", label="the UF23 models", **_ENSEMBLE),
        *([Line2D([], [], color="k", label=others, **_OTHER)] if others else []),
        *mark_sources(panels, sources, size=4),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=6)
    page_title(figure, "Where the most energetic events entered the Galaxy, for each charge")
    return figure
