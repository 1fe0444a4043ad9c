"""Maps of events and sources, and of the associations between them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from uhecrfit.data.named import label_of
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.data.sky import ra_dec_deg, unit_vectors
from uhecrfit.physics.exposure import exposure_km2_yr
from uhecrfit.plots.map_labels import KEY_IN, add_key, short_name
from uhecrfit.plots.sky import (
    GREYS,
    SHADES,
    draw_dots,
    draw_exposure_limit,
    flat_transform,
    log_colour_bar,
    map_position,
    paint_sky,
    projected_curves,
    stacked_skies,
)
from uhecrfit.plots.style import MARKERS, ORANGE, PURPLE, VERMILION, literal, styled
from uhecrfit.products.wording import source_events_text

# More lines than this, however faint, merge into solid colour.
MOST_LINES = 100
LEAST_LINE_PROBABILITY = 0.01
_LINE_WIDTHS_PT = (0.25, 1.4)
# The markers, sizes and colours of the leading sources, which avoid those of the energy scale.
_LEADERS = (("*", 11, VERMILION), ("P", 7, PURPLE), ("X", 7, ORANGE), ("p", 7, "#8B5A2B"))
_MOST_STARS = 500
_MOST_VECTOR_DOTS = 3000


def _draw_events(axes: Axes, data_sets: Sequence[DataSet]) -> None:
    """Larger and lighter with energy. Each list has its own marker."""
    energies = np.concatenate([data.events.energy_eev for data in data_sets])
    scale = LogNorm(energies.min(), max(energies.max(), 1.2 * energies.min()))
    colours = ScalarMappable(scale)
    base = 10 * min(1, (300 / len(energies)) ** 0.6)
    for number, data in enumerate(data_sets):
        draw_exposure_limit(axes, data.observatory)
        x, y = map_position(data.events.ra_deg, data.events.dec_deg)
        # A PDF draws a set of equal markers many times faster than a scatter of different ones.
        shade = np.minimum((SHADES * scale(data.events.energy_eev).data).astype(int), SHADES - 1)
        for one in np.unique(shade):
            level = (one + 0.5) / SHADES
            draw_dots(
                axes,
                (x[shade == one], y[shade == one]),
                color=colours.cmap(level),
                markersize=np.sqrt(base * (1 + 3.5 * level)),
                marker=MARKERS[number % len(MARKERS)],
                zorder=3,
                rasterized=len(energies) > _MOST_VECTOR_DOTS,
            )
    log_colour_bar(axes, colours, "Measured energy (EeV)")


def _draw_sources(axes: Axes, catalogue: Catalogue) -> Line2D:
    """Draw stars, or for a large catalogue a grey stipple. Return the entry for a key."""
    position, count = map_position(catalogue.ra_deg, catalogue.dec_deg), len(catalogue)
    style: Any = {"marker": "*", "color": "k", "markersize": min(8, 13 / count**0.22)}
    if count > _MOST_STARS:
        # Dots under a pixel wide would vanish, so beyond that size they grow fainter instead.
        size, opacity = max(1.0, 18 / count**0.3), min(1, (15_000 / count) ** 0.6)
        style = {"marker": "o", "color": "0.6", "markersize": size, "alpha": max(opacity, 0.05)}
    draw_dots(axes, position, zorder=1 if count > _MOST_STARS else 4, **style).set_rasterized(
        count > _MOST_VECTOR_DOTS
    )
    style |= {"alpha": 1, "markersize": max(2, style["markersize"])}
    return Line2D([], [], ls="", mew=0, label=f"{count:,} source{'s' * (count > 1)}", **style)


def mark_leading_sources(axes: Axes, sources: Catalogue, remarks: Sequence[str]) -> list[Line2D]:
    """Give each of up to four sources its own marker, and return the entries for a key."""
    x, y = map_position(sources.ra_deg, sources.dec_deg)
    return [
        draw_dots(
            axes,
            (x[[row]], y[[row]]),
            marker=marker,
            markersize=size,
            color=colour,
            markeredgecolor="k",
            markeredgewidth=0.6,
            zorder=6 - row / 10,
            clip_on=False,
            label=literal(short_name(str(sources.names[row])) + remark),
        )
        for row, (remark, (marker, size, colour)) in enumerate(zip(remarks, _LEADERS, strict=False))
    ]


def _lists_key(data_sets: Sequence[DataSet]) -> list[Line2D]:
    labels = (literal(label_of(data.name, data.events.simulated)) for data in data_sets)
    lists = [
        Line2D([], [], ls="", marker=MARKERS[number % len(MARKERS)], ms=4.5, c="#31688e", label=one)
        for number, one in enumerate(labels)
    ]
    return [*lists, Line2D([], [], color="0.3", ls="--", lw=0.8, label="edge of the field of view")]


@styled
def sky_figure(
    data_sets: Sequence[DataSet], catalogues: Mapping[str, Catalogue], exposure: bool = False
) -> Figure:
    """Draw one panel for each catalogue, by its title."""
    figure, panels = stacked_skies(list(catalogues), KEY_IN, 0.45 * exposure)
    for axes, catalogue in zip(panels, catalogues.values(), strict=True):
        _draw_events(axes, data_sets)
        add_key(axes, [_draw_sources(axes, catalogue), *_lists_key(data_sets)], 0)
        if exposure:
            image = paint_sky(
                axes,
                lambda _, dec: np.sum(
                    [exposure_km2_yr(data.observatory, dec) for data in data_sets], axis=0
                ),
                cmap=GREYS,
            )
    if exposure:
        place = np.array([0.3, 0.33, 0.36, 0.08]) / ([1, figure.get_figheight()] * 2)
        bar = figure.colorbar(image, figure.add_axes(tuple(place)), orientation="horizontal")
        bar.set_label("Exposure (km² yr)", fontsize=7.5, labelpad=1)
        bar.ax.tick_params(labelsize=7.5, pad=2)
    return figure


def _draw_links(axes: Axes, pairs: Any, catalogue: Catalogue, leaders: Sequence[int]) -> Line2D:
    """Join the most probable pairs by great circles. Return the key's entry, which says which."""
    source, probability = np.array(pairs["source_row"]) - 1, np.array(pairs["probability"])
    rows = np.flatnonzero((source >= 0) & (probability >= LEAST_LINE_PROBABILITY))
    rows = rows[np.argsort(probability[rows], kind="stable")[-MOST_LINES:]]
    if not len(rows):
        return Line2D([], [], ls="", label=f"no pair reaches P = {LEAST_LINE_PROBABILITY:g}")
    source, probability = source[rows], probability[rows]
    start = unit_vectors(np.array(pairs["ra"])[rows], np.array(pairs["dec"])[rows])[:, None]
    along = np.linspace(0, 1, 60)[:, None]
    path = start * (1 - along) + catalogue.directions[source][:, None] * along
    colour_of = {row: colour for row, (*_, colour) in zip(leaders, _LEADERS, strict=False)}
    links = LineCollection(
        list(projected_curves(axes, *ra_dec_deg(path))),
        colors=[colour_of.get(row, "0.3") for row in source],
        linewidths=np.interp(probability, (0, probability[-1]), _LINE_WIDTHS_PT),
        alpha=0.6,
        zorder=2,
        transform=flat_transform(axes),
    )
    axes.add_collection(links, autolim=False)
    label = f"the {len(rows)} likeliest pairs, P = {probability[0]:.2g} to {probability[-1]:.2g}"
    if len(rows) == 1:
        label = f"the likeliest pair, P = {probability[0]:.2g}"
    return Line2D([], [], color=colour_of.get(source[-1], "0.3"), lw=1, label=label)


@styled
def association_figure(
    data_sets: Sequence[DataSet], panels: Mapping[str, tuple[Catalogue, Any, Any]]
) -> Figure:
    """By title: the catalogue, the table of associations and the table of leading sources."""
    several = len(data_sets) > 1
    figure, all_axes = stacked_skies(list(panels), (2 + several) * KEY_IN + 0.03)
    for axes, (catalogue, pairs, sources) in zip(all_axes, panels.values(), strict=True):
        _draw_events(axes, data_sets)
        expected = np.array(sources["expected_events"][: len(_LEADERS)])
        expected = expected[expected > 0.1 * expected[0]]
        leaders = np.array(sources["source_row"][: len(expected)]) - 1
        remarks = [f": {source_events_text(row)}" for row in sources[: len(expected)]]
        remarks[:1] = [f"{remark} events" for remark in remarks[:1]]
        if remarks:
            add_key(axes, mark_leading_sources(axes, catalogue[leaders], remarks), 0)
        key = [_draw_links(axes, pairs, catalogue, list(leaders)), _draw_sources(axes, catalogue)]
        # The title names a single list.
        add_key(axes, key if several else [*key, _lists_key(data_sets)[-1]], 1)
        if several:
            add_key(axes, _lists_key(data_sets), 2)
    return figure
