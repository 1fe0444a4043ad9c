"""The search as users meet it: in Python, as a command and as rules."""

import html
import json
import re
import shlex
from dataclasses import replace

import pytest
from astropy.table import Table

import uhecrfit
from search_support import SOURCES, invented_list
from support import cli, configure, linked_files, planned_jobs
from uhecrfit import UhecrfitError
from uhecrfit.cli import main
from uhecrfit.io.output_directory import claimed
from uhecrfit.io.samples import as_table
from uhecrfit.pipeline.plan import Plan

DATA = invented_list(3, 300, signals=[(0.1, 14)])
NORTH = invented_list(4, 60, "ta2014", [(0.1, 14)])
OPTIONS = {"weights": "flux", "thresholds_eev": "50:70:5", "angles_deg": (5, 40), "skies": 300}


def summary_in(directory):
    return json.loads((directory / "search.json").read_text())


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A user's files, and in `out` the search of two of them."""
    home = tmp_path_factory.mktemp("a search")
    for name, sample in (("south", DATA.events), ("north", NORTH.events), ("sources", SOURCES)):
        as_table(sample).write(home / f"{name}.csv")
    arguments = (
        "search --events south.csv --observatory auger2022 --events north.csv --observatory ta2014 "
        "--catalogue sources.csv --weights flux --thresholds 50:70:5 --angles 5:40 --skies 300 "
        "--energy-ratio ta=1.2 --cores 2 --out out"
    )
    done = cli(*arguments.split(), cwd=home)
    (home / "stdout").write_text(done.stdout)
    (home / "stderr").write_text(done.stderr)
    return home


def test_auger_2022_and_the_starbursts_give_the_known_figures(mirror):
    auger, starbursts = uhecrfit.read_events("auger2022"), uhecrfit.read_catalogue("starbursts44")
    summary = uhecrfit.search(auger, starbursts, weights="flux", skies=0).summary
    scan = {point["threshold_eev"]: point for point in summary["scan"]}
    assert list(scan) == list(range(32, 81))
    assert [scan[one]["ts"] for one in (32, 38, 40)] == pytest.approx([16.9, 22.3, 19.9], abs=0.3)
    assert summary["best"] == scan[38]
    assert (scan[38]["fraction"], scan[38]["angle_deg"]) == pytest.approx((0.099, 14.5), rel=0.1)
    assert summary["leading_sources"][0]["name"] == "NGC4945"
    assert summary["p_post_trial"] is None

    attenuated = uhecrfit.search(
        auger, starbursts, weights="flux", attenuation="nuclei", thresholds_eev=40, skies=0
    ).summary["best"]
    # Those of the Auger Collaboration's released code.
    assert (attenuated["fraction"], attenuated["angle_deg"]) == pytest.approx(
        (0.094, 15.3), rel=0.1
    )


def test_the_command_states_its_result_and_every_caveat_briefly(home):
    summary, stderr = summary_in(home / "out"), (home / "stderr").read_text()
    assert summary["best"] == max(summary["scan"], key=lambda point: point["ts"])
    assert summary["p_post_trial"] == summary["post_trial"]["p_value"]
    assert f"TS = {summary['best']['ts']:.1f}" in " ".join((home / "stdout").read_text().split())
    page = html.unescape((home / "out" / "report.html").read_text())
    assert len(summary["caveats"]) == 3
    for sentence in summary["caveats"] + summary["warnings"]:
        assert sentence in stderr
        assert sentence in page
    assert len([line for line in stderr.splitlines() if not line.startswith("warning")]) <= 20
    assert not re.search(r'src="(?!data:)', page)
    assert home / "out" / "scan.pdf" in linked_files(home / "out" / "report.html")
    assert page.index("post-trial p-value") < page.index("<img")
    assert str(home) not in page + json.dumps(summary)


def test_the_reports_command_repeats_the_search_and_verify_notices_a_change(
    home, monkeypatch, capsys
):
    page = (home / "out" / "report.html").read_text()
    command = html.unescape(re.search(r'id="command">(.*?)</pre>', page)[1])
    monkeypatch.chdir(home / "out")
    assert main(shlex.split(command)[1:]) == 0
    first, again = summary_in(home / "out"), summary_in(home / "repeated")
    assert again["scan"] == [pytest.approx(point) for point in first["scan"]]
    assert again["post_trial"] == first["post_trial"]
    assert main(["verify", "../repeated"]) == 0
    (home / "repeated" / "scan.md").write_text("changed")
    capsys.readouterr()
    assert main(["verify", "../repeated"]) != 0
    assert "the same search" in "".join(capsys.readouterr())


@pytest.mark.slow
def test_shards_in_the_workflow_give_the_commands_numbers(home):
    events = {
        "south": {"file": "south.csv", "observatory": "auger2022"},
        "north": {"file": "north.csv", "observatory": "ta2014"},
    }
    entry = OPTIONS | {"events": list(events), "catalogue": "mine", "angles_deg": [5, 40]}
    entry |= {"energy_ratios": {"ta": 1.2}, "skies_per_shard": 150}
    inputs = {"events": events, "catalogues": {"mine": {"file": "sources.csv"}}}
    configure(home, searches={"both": entry}, **inputs)
    cli("run", "--cores", 2, "searches", cwd=home)
    ruled, commanded = summary_in(home / "results/searches/both"), summary_in(home / "out")
    assert (ruled["scan"], ruled["post_trial"]) == (commanded["scan"], commanded["post_trial"])
    assert len(Table.read(home / "results/searches/both/scan.ecsv")) == 5

    configure(home, searches={"both": entry | {"skies": 400}}, **inputs)
    jobs = planned_jobs("searches", cwd=home)
    assert jobs == {"searches/both/skies_300-400", "searches/both/results"}


@pytest.mark.parametrize(
    ("signals", "skies", "words"),
    [
        ([], 200, ["compatible with isotropy", "neither is a measurement"]),
        ([(0.5, 10)], 200, ["None of 200", "below 0.015", "more than 2.1σ"]),
        ([(0.5, 10)], 0, ["no p-value", "TS is not a significance"]),
    ],
)
def test_the_answer_is_in_plain_words(signals, skies, words):
    data = invented_list(1, 300, signals=signals)
    result = uhecrfit.search(data, SOURCES, **OPTIONS | {"skies": skies})
    assert len(result.sky_ts) == skies
    text = " ".join(str(result).split())
    assert [word for word in words if word not in text] == []


def test_a_sky_with_no_excess_at_all_is_saved_with_a_p_value_of_1(tmp_path):
    far = DATA.events[DATA.events.directions @ SOURCES.directions[0] < -0.5]
    result = uhecrfit.search(replace(DATA, events=far), SOURCES[[0]], **OPTIONS)
    result.save(tmp_path)
    summary = summary_in(tmp_path)
    assert (summary["best"]["ts"], summary["best"]["angle_deg"]) == (0, None)
    assert summary["p_post_trial"] == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"thresholds_eev": "30:80:1"}, "below the threshold of auger2022 3.*Start at 32"),
        ({"events": [DATA, NORTH]}, "below the threshold of ta2014 4.*Start at 57"),
        ({"events": [DATA, NORTH], "energy_ratios": {"ta": 1.1}}, "Start at 51.82"),
        ({"events": replace(DATA, threshold_eev=60)}, "complete only from 60"),
        ({"events": [DATA, DATA]}, "overlap"),
        ({"events": "auger2022"}, "what read_events"),
        ({"thresholds_eev": 999}, "No event is at or above 999"),
        ({"thresholds_eev": (32, 80, 1)}, "rising order"),
        ({"thresholds_eev": "80:32:1"}, "LOW ≤ HIGH"),
        ({"thresholds_eev": "32:80:0"}, "positive STEP"),
        ({"thresholds_eev": "32:inf:1"}, "over 500"),
        ({"thresholds_eev": "32:80"}, "LOW:HIGH:STEP"),
        ({"thresholds_eev": float("nan")}, "not above 0"),
        ({"thresholds_eev": True}, "true is not a value"),
        ({"angles_deg": (30, 10)}, "smallest angle"),
        ({"energy_ratios": {"ta": 1.2}}, "these events are from auger"),
        ({"skies": -1}, "skies"),
        ({"catalogue": replace(SOURCES, flux=None)}, "need a flux"),
        ({"catalogue": SOURCES[[2]]}, "outside the field of view"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, changes, message):
    arguments = {"events": DATA, "catalogue": SOURCES} | OPTIONS | changes
    with pytest.raises(UhecrfitError, match=message):
        uhecrfit.search(**arguments, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_search_leaves_a_fits_directory_and_a_busy_one_alone(tmp_path):
    with claimed(tmp_path / "fit"):
        pass
    with pytest.raises(UhecrfitError, match="no earlier search wrote it"):
        uhecrfit.search(DATA, SOURCES, **OPTIONS, out=tmp_path / "fit")
    with claimed(tmp_path / "busy", "search"), pytest.raises(UhecrfitError, match="Another search"):
        uhecrfit.search(DATA, SOURCES, **OPTIONS, out=tmp_path / "busy")


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"thresholds_eev": "20:80:1"}, "searches.mine: The scan starts at 20"),
        # What YAML makes of 40:50:1 without quotes.
        ({"thresholds_eev": 147_001}, "with the quotes"),
        ({"catalogue": "nothing"}, "searches.mine.catalogue names 'nothing'"),
        ({"skys": 5}, "did you mean 'skies'"),
        ({"skies": 10**6, "skies_per_shard": 1}, "skies_per_shard"),
    ],
)
def test_a_bad_entry_stops_the_workflow_before_any_job(entry, message):
    with pytest.raises(UhecrfitError, match=message):
        Plan({"searches": {"mine": {"events": "auger2022", "catalogue": "sbg"} | entry}})
