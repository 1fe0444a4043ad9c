"""The engine with other components than today's two, against the same sky made of those two."""

from dataclasses import dataclass

import numpy as np
import pytest

from nuclei_model_support import (
    SHARES,
    TRUTH,
    WITH_TABLES,
    as_points,
    composition_of,
    data_of,
    model_of,
    posterior_of,
    predictor_of,
    simulation_of,
)
from support import ROOT
from uhecrfit.inference.direct import integrated
from uhecrfit.inference.evidence import bayes_factor_summary
from uhecrfit.models.nuclei import list_table
from uhecrfit.models.nuclei.components.catalogue import CatalogueSources
from uhecrfit.models.nuclei.components.isotropic import IsotropicBackground
from uhecrfit.pipeline.dependencies import bare_code


@dataclass(frozen=True)
class Half(IsotropicBackground):
    def fraction(self, values):
        return (1 - values["f"]) / 2


@dataclass(frozen=True)
class OtherHalf(Half):
    name = "other_half"


@dataclass(frozen=True)
class SourcesAsBackground(CatalogueSources):
    name, is_source = "background", False

    def fraction(self, values):
        return 1 - values["f"]


def test_the_likelihood_names_no_component_and_no_data_set():
    code = bare_code(ROOT / "src" / "uhecrfit" / "models" / "nuclei" / "likelihood.py").lower()
    for word in ("catalogue", "source", "background", "event", "spectrum", "moment", '"f"'):
        assert word not in code


def test_a_background_in_two_halves_changes_nothing(files, monkeypatch):
    model = model_of(**WITH_TABLES)
    data, other_data = data_of(simulation_of(model, files).events), composition_of(model, files)
    points = as_points(TRUTH, TRUTH | {"f": 0.1, "alpha": 0.5, "blur": 30.0})

    def found():
        posterior = posterior_of(model, [data], files, other_data)
        predictor = predictor_of(posterior)
        return np.concatenate(
            [
                posterior.log_likelihood(points, points["f"][None])[0],
                posterior.guide.ellipse_at(points).mean.ravel(),
                predictor.source_shares(0, points).by_source,
                predictor.flux_maps(0, [TRUTH])["total"][::5000] * 1e4,
                [len(simulation_of(model, files, point=TRUTH | {"total_flux": 0.1}).events) / 1e7],
            ]
        )

    whole = found()
    monkeypatch.setattr(list_table, "COMPONENTS", (CatalogueSources, Half, OtherHalf))
    assert found() == pytest.approx(whole, abs=2e-4)


def test_sources_gain_nothing_over_a_background_that_is_the_same_sources(files, monkeypatch):
    """Yet that background's sky is far from isotropic, which the parts must not assume."""
    model = model_of(fixed={"alpha": 0.8, "log10_cutoff": 18.7, "shares": SHARES, "blur": 12})
    data = data_of(simulation_of(model, files, point=TRUTH | {"f": 1.0}).events)
    monkeypatch.setattr(list_table, "COMPONENTS", (CatalogueSources, SourcesAsBackground))
    direct = integrated(posterior_of(model, [data], files))
    assert direct.without_sources.log_value > direct.without_either.log_value + 50
    found = bayes_factor_summary(direct)
    for part in ("", "_energies", "_sky"):
        assert found[f"log_bayes_factor{part}"] == pytest.approx(0, abs=1e-3)
