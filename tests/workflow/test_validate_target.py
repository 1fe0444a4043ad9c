"""The validate target's shards, report and verdict. The full run is a benchmark."""

import re
from collections import Counter

import numpy as np
import pytest
from astropy.table import Table

from support import DATA, assert_refused, cli, configure, planned_jobs
from uhecrfit.io.artefacts import read_json, read_table, write_json, write_table
from uhecrfit.io.stamp import Provenance
from uhecrfit.studies.validation.design import RECOVERY_POINTS, SCENARIOS
from uhecrfit.studies.validation.field_recovery import FITS
from uhecrfit.studies.validation.trials import Row

CATALOGUES = ("2fhl", "sbg", "swift_bat")
SIZES = {"shard": 50, "each_recovery_point": 2}
REPORTING = [
    "--allowed-rules",
    "validation_results",
    "validation_report",
    "validation_gate",
    "validate",
]


@pytest.mark.slow
def test_a_trial_is_the_same_in_any_shard(tmp_path):
    configure(tmp_path)
    shards = [
        f"results/validation/trials/{name}.ecsv"
        for name in ("event_errors.0-2", "event_errors.1-2", "stan.0-1")
    ]
    cli("run", "--cores", 2, *shards, cwd=tmp_path)
    both, second, stan = (read_table(tmp_path / shard, "trials") for shard in shards)
    assert np.array_equal(both[both["trial"] == 1], second)
    assert set(stan["parameter"]) == {"f", "alpha", "B"}


def made_up_rows(study, trials, power):
    """Ranks on an even ladder, which `power` bends away from uniform."""
    fits = ("joint", "directions") if study == "recovery" else ("exact",)
    names = ("log_bayes_factor",) if study.startswith("null") else ("f", "alpha", "B")
    if study == "field_recovery":
        fits, names = FITS, ("f", "blur", "log_bayes_factor")
    if study in SCENARIOS:
        fits = SCENARIOS[study].likelihoods[:1]
        names = [
            one.name
            for one in SCENARIOS[study].model().parameters()
            if one.is_free and one.is_reported
        ]
    return [
        Row(study, trial, fit, name, 0.5, trial / trials, 0.1, ((trial + 0.5) / trials) ** power)
        for trial in range(trials)
        for fit in fits
        for name in names
    ]


@pytest.fixture(scope="module")
def shards(tmp_path_factory):
    home = tmp_path_factory.mktemp("planned")
    configure(home, validation=SIZES)
    jobs = planned_jobs("validate", cwd=home)
    return [
        job.removeprefix("validation/")
        for job in jobs
        if job.startswith("validation/") and "-" in job
    ]


def test_the_quick_checks_have_larger_shards(shards):
    assert {"weak.0-200", "stan.0-50", "stan.50-60", "nuclei.50-100"} <= set(shards)
    assert f"recovery.0-{2 * len(RECOVERY_POINTS)}" in shards


@pytest.mark.slow
@pytest.mark.parametrize(("power", "passes"), [(1, True), (3, False)])
def test_the_target_fails_when_exact_does_and_still_writes_its_report(
    shards, tmp_path, power, passes
):
    configure(tmp_path, validation=SIZES)
    results, counts = tmp_path / "results", Counter()
    for study, first, stop in (re.split(r"[.-]", shard) for shard in shards):
        counts[study] += int(stop) - int(first)
    for shard in shards:
        study, first, stop = re.split(r"[.-]", shard)
        every = made_up_rows(study, counts[study], power if study == "steep" else 1)
        own = [row for row in every if int(first) <= row.trial < int(stop)]
        rows = Table(rows=own, names=Row._fields)
        write_table(
            results / "validation" / "trials" / f"{shard}.ecsv", rows, "trials", Provenance()
        )
    summary = read_json(DATA / "schema_1" / "summary.json", "fit_summary")
    for name in CATALOGUES:
        settings = {"settings": summary["settings"] | {"catalogue": name}}
        write_json(
            results / "fits" / f"{name}_joint_exact" / "summary.json",
            summary | settings,
            "fit_summary",
            Provenance(),
        )
    (results / "tables").mkdir()
    (results / "tables" / "ranking.html").write_bytes(
        (DATA / "schema_1" / "table.html").read_bytes()
    )

    done = cli("run", "validate", "--cores", 1, *REPORTING, cwd=tmp_path, check=passes)
    assert ("<b>passes</b>" in (results / "validation" / "report.html").read_text()) == passes
    assert (results / "validation" / "passed.json").exists() == passes
    if not passes:
        assert_refused(done, "not calibrated", "Steep spectrum: uniformity of f")
