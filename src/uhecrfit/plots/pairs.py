"""Several fits of the same few parameters, a row for each, so that no contours overlap."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from uhecrfit.models.parameters import Parameter
from uhecrfit.plots.contours import SHADES_NOTE, Draws, curve_style, draw_contours, range_of
from uhecrfit.plots.posteriors import axis_label
from uhecrfit.plots.style import PAGE_IN, box, literal, new_figure, styled


@styled
def pairs_figure(fits: Mapping[str, Draws], parameters: Sequence[Parameter], title: str) -> Figure:
    """Each column has a parameter's marginals on top, and below them its pair with the next one.

    With three parameters that shows all that a corner plot does.
    """
    height_in = 1.45 * (len(fits) + 1)
    figure = new_figure(PAGE_IN, height_in + 1.1, own_layout=True)
    place = box(figure, 0.6, 0.6, PAGE_IN - 0.9, height_in)
    grid = place.subgridspec(len(fits) + 1, len(parameters), wspace=0.36, hspace=0.08)
    ranges = {one: range_of([draws[one.name] for draws in fits.values()]) for one in parameters}
    for column, across in enumerate(parameters):
        up = parameters[(column + 1) % len(parameters)]
        top = figure.add_subplot(grid[0, column], xlim=ranges[across], yticks=[])
        top.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        top.set_ylabel(f"Density of {across.label}")
        for number, (label, draws) in enumerate(fits.items()):
            x, y = draws[across.name], draws[up.name]
            counts = np.histogram(x, 32, tuple(ranges[across]), density=True)
            top.stairs(*counts, label=literal(label), **curve_style(number))
            axes = figure.add_subplot(grid[number + 1, column], sharex=top)
            draw_contours(axes, x, y, (ranges[across], ranges[up]), number, filled=True)
            axes.set(xlim=ranges[across], ylim=ranges[up], ylabel=axis_label(up))
            axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
            axes.tick_params(labelbottom=number == len(fits) - 1)
            if column == len(parameters) - 1:
                side = {"rotation": -90, "va": "center", "color": curve_style(number)["color"]}
                axes.text(1.04, 0.5, literal(label), transform=axes.transAxes, **side)
        top.tick_params(labelbottom=False)
        axes.set_xlabel(axis_label(across))
    figure.suptitle(f"{literal(title)}. {SHADES_NOTE}", y=1 - 0.1 / (height_in + 1.1))
    figure.legend(
        *top.get_legend_handles_labels(),
        loc="lower center",
        bbox_to_anchor=(0.5, 1 - 0.6 / (height_in + 1.1)),
        ncols=len(fits),
    )
    return figure
