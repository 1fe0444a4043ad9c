"""A user's own faulty files, named by absolute paths, through the workflow and the command."""

import shutil

import pytest

from support import ROOT, cli, configure, linked_files, simulated, summary_in
from uhecrfit.io.samples import as_table

pytestmark = pytest.mark.slow

GAP = "no event between the threshold of 52 EeV and 6"
# What is wrong with the files, in the words of the warning about each.
FAULTS = (GAP, "1 duplicate event", "may not be that of this list")


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("private-folder")
    events = simulated(events=200).events
    events = events[events.energy_eev >= 60]
    table = as_table(events[[0, *range(len(events))]])
    table["zenith"] = 85.0
    table.write(home / "cut.csv")
    (home / "near.csv").write_text("name,ra,dec,distance_mpc\nA,200,-43,4\nB,12,-25,6\n")
    shutil.copy(ROOT / "resources" / "observatories" / "auger2014.yaml", home / "array.yaml")
    with (home / "array.yaml").open("a") as stream:
        stream.write("caveats: [The exposure is a guess.]\n")
    return home


@pytest.fixture(scope="module")
def console(home):
    array, fit = (
        str(home / "array.yaml"),
        {"events": "cut", "catalogue": "near", "fixed": {"B": 12}},
    )
    configure(
        home / "work",
        results=str(home / "work" / "results"),
        events={"cut": {"file": str(home / "cut.csv"), "observatory": array}},
        catalogues={"near": {"file": str(home / "near.csv")}},
        simulations={"demo": {"observatory": array, "events": 30}},
        fits={"wrong": fit, "right": fit | {"threshold_eev": 60}},
    )
    results = home / "work" / "results"
    more = (results / "events" / "demo.ecsv", results / "fits" / "right" / "summary.json")
    wrong = results / "fits" / "wrong" / "report.html"
    return cli("run", "--cores", 2, wrong, *more, cwd=home / "work").output


def test_every_warning_reaches_the_summary_the_console_and_the_report(home, console):
    directory = home / "work" / "results" / "fits" / "wrong"
    summary, page = summary_in(directory), (directory / "report.html").read_text()
    for words in FAULTS:
        (warning,) = (text for text in summary["warnings"] if words in text)
        assert f"warning: fits/wrong: {warning}" in console
        assert words in page
    assert summary["caveats"] == ["The exposure is a guess."]
    assert summary["caveats"][0] in page
    assert f"Report: {directory / 'report.html'}" in console


def test_the_workflows_page_of_a_fit_links_to_its_files_and_its_inputs(home, console):
    directory = (home / "work" / "results" / "fits" / "wrong").resolve()
    linked = linked_files(directory / "report.html")
    own = {path for path in directory.glob("[!.]*") if path.name != "report.html"}
    assert {"parameters.tex", "references.bib", "residuals.png"} < {path.name for path in own}
    assert own < linked
    assert {path.parent.name for path in linked - own} == {"events", "catalogues"}


def test_a_warning_goes_once_its_advice_is_followed(home, console):
    warnings = " ".join(summary_in(home / "work" / "results" / "fits" / "right")["warnings"])
    assert [words in warnings for words in FAULTS] == [False, True, True]


def test_no_result_names_a_folder_of_the_users_or_of_the_package(home, console):
    inputs = ["--events", home / "cut.csv", "--catalogue", home / "near.csv", "--fix", "B=12"]
    array = ["--observatory", home / "array.yaml", "--backend", "stanli"]
    done = cli("fit", *inputs, *array, "--out", home / "work" / "alone", cwd=home)
    assert all(words in done.stderr for words in FAULTS)
    files = [*(home / "work" / "alone").rglob("*"), *(home / "work" / "results").rglob("*")]
    for path in files:
        if path.is_file() and path.suffix != ".log":
            assert home.name.encode() not in path.read_bytes(), path
            assert str(ROOT).encode() not in path.read_bytes(), path
    # The manifest still finds the file, by its path from the results.
    with (home / "near.csv").open("a") as stream:
        stream.write("C,1,2,3\n")
    for directory in ("alone", "results"):
        done = cli("verify", directory, cwd=home / "work", check=False)
        assert "its input ../../near.csv has changed" in done.stdout
