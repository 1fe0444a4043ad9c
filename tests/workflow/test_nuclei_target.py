"""Nuclei in the workflow. The whole target `nuclei` is a benchmark."""

import shutil

import numpy as np
import pytest

import uhecrfit
from support import cli, configure, planned_jobs
from uhecrfit.io.field_names import UF23, field_names, field_path
from uhecrfit.studies.nuclei import field_evidence

MASSES = """energy_eev,mean_ln_a,mean_ln_a_error,mean_ln_a_systematic,\
var_ln_a,var_ln_a_error,var_ln_a_systematic
15,2.0,0.1,0.3,0.4,0.3,0.3
40,2.7,0.2,0.3,0.3,0.5,0.3
"""


@pytest.mark.slow
def test_a_fit_with_a_users_own_field_and_masses(mirror, tmp_path):
    (tmp_path / "data").mkdir()
    shutil.copy(field_path("jf12"), tmp_path / "data" / "my_field.yaml")
    (tmp_path / "data" / "masses.csv").write_text(MASSES)
    fit = {
        "events": "auger2022",
        "threshold_eev": 60,
        "catalogue": "2fhl",
        "model": "nuclei",
        "masses": "data/masses.csv",
        "galactic_field": "data/my_field.yaml",
        "fixed": {"alpha": 0.4, "log10_cutoff": 18.5, "blur": 30, "shares": {"H": 0.1, "He": 0.2}},
    }
    configure(tmp_path, fits={"mine": fit})
    cli("run", "--cores", 2, "fits", cwd=tmp_path)
    directory = tmp_path / "results" / "fits" / "mine"
    result = uhecrfit.load(directory)
    assert list(result.summary["model_inputs"]["lenses"]) == ["my_field"]
    assert result.summary["model_inputs"]["masses"]["rows"] == 2
    assert 'id="figure-injection"' in (directory / "report.html").read_text()
    cli("verify", cwd=tmp_path)

    assert planned_jobs("fits", cwd=tmp_path) == set()
    (tmp_path / "data" / "masses.csv").write_text(MASSES.replace("2.7", "2.8"))
    jobs = planned_jobs("fits", cwd=tmp_path)
    assert "fits/mine" in jobs
    assert not any(job.startswith(("lenses", "likelihoods")) for job in jobs)


def test_the_target_fits_each_catalogue_and_variant_and_makes_each_lens(tmp_path):
    configure(tmp_path)
    jobs = planned_jobs("nuclei", cwd=tmp_path)
    assert sum(job.startswith("fits/") for job in jobs) == 6 + 4 + 2
    assert sum(job.startswith("nuclei/field_evidence/") for job in jobs) == 6
    assert {f"lenses/{name}/lens" for name in field_names()} <= jobs
    assert {f"nuclei/views/{name}" for name in field_names()} <= jobs


def test_the_ensembles_evidence_is_the_mean_of_its_fields():
    def found(total, energies):
        parts = {"": total, "_energies": energies, "_sky": total - energies, "_error": 0.01}
        return {f"log_bayes_factor{part}": value for part, value in parts.items()}

    by_field = {name: found(np.log(n), np.log(2)) for n, name in enumerate(UF23, 1)}
    evidence = field_evidence.with_uf23_average({"sbg": by_field | {"jf12": found(9.0, 0.0)}})
    assert evidence["sbg"]["uf23"] == pytest.approx(found(np.log(4.5), np.log(2)))
    sky = field_evidence.evidence_figure(evidence).axes[0].lines[0].get_xdata()
    assert sky[[0, -2, -1]] == pytest.approx([np.log(0.5), 9, np.log(2.25)])
