"""Follows the recipe of docs/architecture.md in a copy of the project."""

import json
import shutil
import sys

import pytest

from support import ROOT, assert_refused, cli, copy_of_project, run, summary_in

FIT = """
import json
import numpy as np
import uhecrfit
from nuclei_model_support import SHARES, TRUTH, Sums, data_of, model_of, simulation_of
from nuclei_support import invented_response
from support import FOUR_SOURCES
from uhecrfit.models.nuclei import inputs
from uhecrfit.models.nuclei.datasets import integral_flux
from uhecrfit.models.registry import builder_of

inputs.cached_response = invented_response
fixed = {"alpha": 0.8, "log10_cutoff": 18.7, "shares": SHARES, "f": 0.4, "blur": 12}
model, energy_eev = model_of(fixed=fixed), np.linspace(100, 400, 301)
true = 4 * np.pi * np.trapezoid(Sums(model, {}, TRUTH).intensity(energy_eev), energy_eev)
integral_flux.MEASURED = true * np.exp(0.3)
data, rng = data_of(simulation_of(model, {}).events), np.random.default_rng(0)
uhecrfit.fit(data, FOUR_SOURCES, model="nuclei", fixed=fixed, out="fit")
point = TRUTH | {"flux_pull": 1}
replicas = [
    builder_of(model).simulate_other_data(point, [data], FOUR_SOURCES, {}, rng)["integral_flux"]
    for _ in range(50)
]
expected = Sums(model, {}, TRUTH).counts(data.observatory).sum()
print(json.dumps([len(data.events), expected, np.log(np.array(replicas) / true).mean()]))
"""


@pytest.mark.slow
def test_adding_a_data_set(tmp_path):
    env = copy_of_project(tmp_path)
    env["PYTHONPATH"] += f":{ROOT / 'tests'}"
    nuclei = tmp_path / "src" / "uhecrfit" / "models" / "nuclei"
    shutil.copy(ROOT / "docs" / "examples" / "integral_flux.py", nuclei / "datasets")
    imported = "from uhecrfit.models.nuclei.datasets.integral_flux import IntegralFlux\n"
    listed = "(SpectrumBins, LnAMoments, IntegralFlux)"
    manual = (ROOT / "docs" / "architecture.md").read_text()
    assert imported in manual
    assert listed in manual
    model = (nuclei / "model.py").read_text().replace("(SpectrumBins, LnAMoments)", listed)
    (nuclei / "model.py").write_text(imported + model)

    events, expected, shift = json.loads(
        run(sys.executable, "-c", FIT, cwd=tmp_path, env=env).stdout
    )
    # The events fix ln flux to 1 / √N, and the measurement lies 0.3 above the truth.
    excess, variance = 0.3 - (events / expected - 1), 0.1**2 + 0.2**2 + 1 / events
    pull = summary_in(tmp_path / "fit")["parameters"]["flux_pull"]
    assert pull["mean"] == pytest.approx(0.2 * excess / variance, abs=0.08)
    assert pull["sd"] == pytest.approx((1 - 0.2**2 / variance) ** 0.5, rel=0.07)
    assert shift == pytest.approx(0.2, abs=4 * 0.1 / 50**0.5)
    page = (tmp_path / "fit" / "report.html").read_text()
    assert 'id="figure-integral_flux"' in page
    assert "integral_flux" in (tmp_path / "fit" / "predictive.json").read_text()


def test_a_parameter_that_only_stan_has_is_named_with_the_recipe(tmp_path):
    env, program = copy_of_project(tmp_path), tmp_path / "stan" / "latent.stan"
    declared = "  vector[N] emitted_raw;\n"
    program.write_text(program.read_text().replace(declared, f"{declared}  real tilt;\n"))
    (tmp_path / "events.csv").write_text("ra,dec,energy_eev\n10,-20,53\n200,-40,60\n")
    fit = "fit --events events.csv --observatory auger2014 --catalogue starbursts44 --out fit"
    done = cli(*fit.split(), "--method", "latent", cwd=tmp_path, env=env, check=False)
    assert_refused(done, "stan/latent.stan", "no start for tilt", "Adding a parameter")
