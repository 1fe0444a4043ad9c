"""The figures of one fit."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from matplotlib.figure import Figure

from uhecrfit.arrays import Floats
from uhecrfit.data.named import label_of
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.io.artefacts import save_figure
from uhecrfit.io.stamp import Provenance
from uhecrfit.models.curves import CURVES_KEY
from uhecrfit.models.interface import Model
from uhecrfit.plots.corner import corner_figure
from uhecrfit.plots.curves import curves_figure
from uhecrfit.plots.events import association_figure
from uhecrfit.plots.flux import FluxPanel, ResidualPanel, flux_figure, residuals_figure
from uhecrfit.plots.predictive import ReplicatedData, predictive_figure
from uhecrfit.plots.style import styled
from uhecrfit.products.residuals import residuals_of

_NAMED_BY_EVENTS, _NAMED_BY_FLUX = 5, 3


class HasProducts(Protocol):
    """A fit's products, whether just computed or stored."""

    @property
    def model(self) -> Model: ...
    @property
    def draws(self) -> Mapping[str, Floats]: ...
    @property
    def associations(self) -> Any: ...
    @property
    def sources(self) -> Any: ...
    @property
    def flux_maps(self) -> Mapping[str, Floats]: ...
    @property
    def replicas(self) -> Mapping[str, Any]: ...
    @property
    def checks(self) -> Mapping[str, Any]: ...


def title_of(data_sets: Sequence[DataSet], catalogue: Catalogue) -> str:
    lists = (label_of(data.name, data.events.simulated) for data in data_sets)
    return f"{' + '.join(lists)} against {label_of(catalogue.label)}"


def predictive_panels(
    fit: HasProducts, data_sets: Sequence[DataSet], catalogue: Catalogue
) -> dict[str, ReplicatedData]:
    return {
        title_of([data], catalogue): (
            data,
            fit.replicas[str(number)],
            {
                one["check"]: one["p_value"]
                for one in fit.checks["checks"]
                if one["events"] == data.name
            },
        )
        for number, data in enumerate(data_sets, 1)
    }


def _named_sources(fit: HasProducts, catalogue: Catalogue) -> Catalogue:
    """Return those that sent most events, and the brightest, which may be out of view."""
    expected = np.array(fit.sources["expected_events"][:_NAMED_BY_EVENTS])
    leading = np.array(fit.sources["source_row"][: np.sum(expected > 0.1 * expected[0])]) - 1
    shares = catalogue.flux_shares(fit.model.weights)
    brightest = np.argsort(-shares, kind="stable")[: _NAMED_BY_FLUX if len(leading) else 0]
    brightest = brightest[shares[brightest] > 0.1 * shares.max()]
    return catalogue[np.array(list(dict.fromkeys([*leading, *brightest])), dtype=int)]


def _map_title(data: DataSet, catalogue: Catalogue, content: str) -> str:
    return f"{title_of([data], catalogue)}\n{content} above {data.threshold_eev:g} EeV"


def flux_panels(
    fit: HasProducts, data_sets: Sequence[DataSet], catalogue: Catalogue
) -> dict[str, FluxPanel]:
    named = _named_sources(fit, catalogue)
    return {
        _map_title(data, catalogue, "The fitted model's flux"): FluxPanel(
            fit.flux_maps[f"TOTAL_{number}"], data.observatory, named
        )
        for number, data in enumerate(data_sets, 1)
    }


def _residual_panels(
    fit: HasProducts, data_sets: Sequence[DataSet], catalogue: Catalogue
) -> dict[str, ResidualPanel]:
    named = _named_sources(fit, catalogue)
    return {
        _map_title(data, catalogue, "Residuals of the events"): ResidualPanel(
            residuals_of(data, fit.flux_maps[f"TOTAL_{number}"], fit.replicas[str(number)]),
            data.observatory,
            named,
        )
        for number, data in enumerate(data_sets, 1)
    }


@styled
def fit_figure(
    kind: str,
    fit: HasProducts,
    data_sets: Sequence[DataSet],
    catalogue: Catalogue,
    truths: Mapping[str, float] | None = None,
) -> Figure:
    """One of `named.FIT_FIGURES`, or of the model's own `figures`."""
    title = title_of(data_sets, catalogue)
    if kind in fit.model.figures:
        return curves_figure(json.loads(bytes(fit.replicas[CURVES_KEY]))[kind], title)
    if kind == "corner":
        reported = [one for one in fit.model.parameters() if one.is_reported]
        # A simulation shows that all of its inputs come back.
        shown = [one for one in reported if one.in_corner_plot or one.name in (truths or {})]
        if len(shown) < 2:
            shown = [one for one in reported if one in shown or one is reported[-1]]
        return corner_figure({title: fit.draws}, shown, truths, title)
    if kind == "sky":
        return association_figure(data_sets, {title: (catalogue, fit.associations, fit.sources)})
    if kind == "flux_map":
        return flux_figure(flux_panels(fit, data_sets, catalogue))
    if kind == "residuals":
        return residuals_figure(_residual_panels(fit, data_sets, catalogue))
    return predictive_figure(predictive_panels(fit, data_sets, catalogue))


def save_fit_figures(
    directory: Path,
    kinds: Iterable[str],
    fit: HasProducts,
    data_sets: Sequence[DataSet],
    catalogue: Catalogue,
    provenance: Provenance,
) -> None:
    for kind in kinds:
        paths = [directory / f"{kind}.{suffix}" for suffix in ("pdf", "png")]
        save_figure(paths, fit_figure(kind, fit, data_sets, catalogue), provenance, truetype=False)
