"""The default target, on the real data."""

import json
import re
import shutil

import numpy as np
import pytest
from astropy.table import Table

from support import (
    assert_agrees,
    cli,
    configure,
    linked_files,
    planned_jobs,
    reference_rows,
    summary_in,
)

pytestmark = pytest.mark.slow

PAPERS_F = {"2fhl": (4.4, 9.5), "sbg": (11.2, 22.7), "swift_bat": (7.4, 22.8)}


@pytest.fixture(scope="module")
def results(mirror, tmp_path_factory):
    home = tmp_path_factory.mktemp("the paper")
    configure(home)
    cli("run", "--cores", 2, cwd=home)
    return home / "results"


@pytest.mark.parametrize("row", reference_rows("auger2014", "crpropa_paper"))
def test_reference_posteriors(results, row):
    wanted = {key: row[key] for key in ("catalogue", "weights", "model", "likelihood", "priors")}
    wanted |= {"events": [row["events"]], "options": {}}
    summaries = map(summary_in, (results / "fits").iterdir())
    (summary,) = (one for one in summaries if wanted.items() <= one["settings"].items())
    assert_agrees(summary, row)


def test_the_published_likelihood_gives_the_papers_table(results):
    table = Table.read(results / "tables" / "fractions.ecsv")
    assert list(table["f_paper"]) == [
        values[model] for model in (0, 1) for values in PAPERS_F.values()
    ]
    assert np.abs(table["f_published"] - table["f_paper"]).max() < 2
    exact = summary_in(results / "fits" / "sbg_joint_exact")["parameters"]["f"]
    assert list(table[4]["f_exact", "f_exact_low", "f_exact_high"]) == pytest.approx(
        100 * np.array([exact["mean"], *exact["hpd68"]])
    )


@pytest.mark.parametrize(
    ("catalogue", "names"),
    [
        ("2fhl", {"Centaurus A"}),
        ("sbg", {"NGC4945", "M83", "NGC253"}),
        ("swift_bat", {"Centaurus A", "Circinus"}),
    ],
)
def test_the_leading_sources_are_the_papers(results, catalogue, names):
    fit = results / "fits" / f"{catalogue}_joint_published"
    assert {
        name.split(" (")[0] for name in Table.read(fit / "sources.ecsv")["source"][: len(names)]
    } == names
    pairs = Table.read(fit / "associations.ecsv")
    assert np.bincount(pairs["event"] - 1, pairs["probability"]) == pytest.approx(np.ones(231))


def test_every_fit_passed_the_gate(results):
    for summary in map(summary_in, (results / "fits").iterdir()):
        assert summary["divergences"] == 0
        assert all(
            one["ess_bulk"] > 1000 and one["r_hat"] < 1.01 for one in summary["parameters"].values()
        )


def test_the_report_holds_every_figure_and_table_and_needs_no_other_file(results):
    page = (results / "report.html").read_text()
    for folder, kind, suffix in (("figures", "figure", "pdf"), ("tables", "table", "tex")):
        made = {path.stem for path in (results / folder).glob(f"*.{suffix}")}
        assert set(re.findall(rf'id="{kind}-(\w+)"', page)) == made
    assert len(page.encode()) < 5e6
    assert page.count("<figcaption>") == page.count("<figure ")
    assert not re.search(r'src="(?!data:)', page)
    assert linked_files(results / "report.html") >= {
        *results.glob("figures/*.pdf"),
        *results.glob("tables/*.ecsv"),
    }


def test_the_manifest_lists_every_artefact(results):
    files = {str(path.relative_to(results)) for path in results.rglob("*") if path.is_file()}
    artefacts = {name for name in files if not name.startswith(("logs/", ".records/", "manifest"))}
    assert set(json.loads((results / "manifest.json").read_text())["artefacts"]) == artefacts
    cli("verify", cwd=results.parent)


def test_a_second_run_does_no_job_and_a_new_catalogue_reruns_no_other(results):
    home = results.parent
    assert planned_jobs(cwd=home) == set()
    assert planned_jobs(cwd=home, env={"UHECRFIT_MIRROR": None}) == set()
    configure(home, paper={"catalogues": [*PAPERS_F, "starbursts44"]})
    jobs = planned_jobs(cwd=home)
    configure(home)
    assert "fits/starbursts44_joint_exact" in jobs
    assert all(
        job.startswith(("tables/", "figures/", "reports/"))
        for job in jobs
        if "starbursts44" not in job
    )


def test_a_fit_that_shares_a_job_reruns_alone_once_it_is_changed(results):
    home = results.parent
    # Another bound needs another table, and another shape only another fit.
    changes = {
        "sbg_joint_printed": {"change_priors": {"B": {"distribution": "uniform", "max": 70}}},
        "2fhl_far_background": {"change_priors": {"B": {"distribution": "loguniform"}}},
    }
    configure(home, fits=changes, paper={"fixed_alpha": 5})
    jobs = planned_jobs(cwd=home)
    configure(home)
    assert {job for job in jobs if job.startswith("fits/")} == {
        f"fits/{name}" for name in (*changes, "sbg_exact_fixed_alpha")
    }
    assert sum(job.startswith("likelihoods/") for job in jobs) == 2


def test_a_fit_is_the_same_in_a_shared_job_and_alone(results, tmp_path):
    home = shutil.copytree(results.parent, tmp_path / "copy")
    shared = summary_in(results / "fits" / "2fhl_directions_exact")
    entry = {"events": "auger2014", "catalogue": "2fhl", "model": "directions"}
    configure(home, fits={"alone": entry})
    cli("run", "--cores", 1, "results/fits/alone/summary.json", cwd=home)
    assert summary_in(home / "results" / "fits" / "alone") == shared


def test_the_extended_target_reports_each_fit_and_each_failed_check(results):
    small = {"catalogues": ["starbursts44"], "threshold_eev": 70, "scan_eev": [70, 80]}
    small["search"] = {"attenuation": "none", "skies": 100}
    configure(results.parent, extended=small)
    cli("run", "--cores", 2, "results/extended/report.html", cwd=results.parent)
    configure(results.parent)
    table, scan = (
        Table.read(results / "tables" / f"{name}.ecsv") for name in ("extended", "threshold_scan")
    )
    assert len(table) == 3
    assert scan["log_bayes_factor_starbursts44"][0] == pytest.approx(
        table["log_bayes_factor"][0], abs=0.01
    )
    joint = summary_in(results / "fits" / "auger2022_ta2014_starbursts44")
    assert joint["settings"]["options"]["energy_scale"] == {"auger": 0.14, "ta": 0.21}
    page = (results / "extended" / "report.html").read_text()
    failed = Table.read(results / "tables" / "extended_predictive.ecsv")["failed"] != "none"
    assert ("A predictive check fails" in page) == failed.any()
    assert 'id="figure-search_significance"' in page
    assert results / "tables" / "extended.ecsv" in linked_files(
        results / "extended" / "report.html"
    )
    assert "heavier nuclei" in page.partition('id="extended"')[2]
