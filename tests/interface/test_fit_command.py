import csv
import os
import pty
import re
import resource
import shlex
import signal
import subprocess
import sys
import warnings

import numpy as np
import pytest
from astropy.table import Table

import uhecrfit
from support import FOUR_SOURCES, STANLI, assert_refused, cli, configure, simulated, summary_in
from uhecrfit.cli import main
from uhecrfit.io.samples import as_table
from uhecrfit.plots import fit_figures

pytestmark = pytest.mark.slow

NAMES = [r"$\alpha_1 & <b>", "=1+1", r"$\broken{$", "plain"]
SOURCES = f"""name,ra,dec,distance_mpc
{NAMES[0]},200,-43,4
{NAMES[1]},12,-25,6
{NAMES[2]},149,70,3.6
{NAMES[3]},80,5,60
too far,10,10,400
"""
EVENTS_FILE, CATALOGUE_FILE = "my 'events'.csv", 'the "$sources$".csv'
FIT = ["fit", "--events", EVENTS_FILE, "--observatory", "auger2014", "--catalogue", CATALOGUE_FILE]
FIT += ["--max-distance", "250", "--threshold", "55", "--backend", "stanli"]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("it's mine")
    as_table(simulated().events).write(home / EVENTS_FILE)
    (home / CATALOGUE_FILE).write_text(SOURCES)
    return home


@pytest.fixture(scope="module")
def first_run(home):
    return cli(*FIT, "--out", "the fit", cwd=home)


def hashes(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir() if path.is_file()}


def test_one_command_writes_everything_and_says_what_it_left_out(home, first_run):
    out, below = home / "the fit", int(np.sum(simulated().events.energy_eev < 55))
    summary = summary_in(out)
    assert f"{summary['parameters']['f']['median']:.3f}" in first_run.stdout
    assert f"left out {below} rows: below 55 EeV" in first_run.stderr
    assert summary["data"]["events_below_threshold"] == [below]
    assert summary["settings"]["options"] == {
        "threshold_eev": [55],
        "catalogue_cuts": {"max_distance_mpc": 250},
    }
    assert Table.read(out / "catalogue.ecsv").meta["left_out"] == {"beyond 250 Mpc": 1}
    assert len(summary["provenance"]["inputs"]) == 2
    for figure in ("corner", "sky", "flux_map", "predictive"):
        assert (out / f"{figure}.png").read_bytes().startswith(b"\x89PNG")
        assert (out / f"{figure}.pdf").read_bytes().startswith(b"%PDF")
    assert "match the manifest" in cli("verify", out, cwd=home).stdout


def test_names_stay_text(home, first_run):
    assert set(NAMES[:2]) <= set(Table.read(home / "the fit" / "associations.ecsv")["source"])
    with (home / "the fit" / "associations.csv").open() as stream:
        names = {row["source"] for row in csv.DictReader(stream)}
    assert NAMES[0] in names
    assert any(name.endswith("=1+1") for name in names)
    assert not any(name.startswith("=") for name in names)


def test_the_config_gives_the_same_numbers_as_the_command(home, first_run):
    configure(
        home,
        results="the 'results'",
        events={"mine": {"file": EVENTS_FILE, "observatory": "auger2014"}},
        catalogues={"ours": {"file": CATALOGUE_FILE, "max_distance_mpc": 250}},
        fits={"trial": {"events": "mine", "catalogue": "ours", "threshold_eev": 55}},
    )
    cli("run", "--cores", 2, "fits", cwd=home)
    by_config, by_command = home / "the 'results'" / "fits" / "trial", home / "the fit"
    assert summary_in(by_config)["parameters"] == summary_in(by_command)["parameters"]
    assert (
        summary_in(by_config)["settings"]["options"]
        == summary_in(by_command)["settings"]["options"]
    )
    probabilities = (
        Table.read(path / "associations.ecsv")["probability"] for path in (by_config, by_command)
    )
    assert np.array_equal(*probabilities)
    assert (by_config / "sky.png").exists()


def test_a_full_disk_loses_no_earlier_fit(home, first_run):
    before = hashes(home / "the fit")
    done = cli(
        *FIT, "--seed", 5, "--out", "the fit", cwd=home, check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )  # fmt: skip
    assert_refused(done, "posterior.nc", "free some space")
    assert hashes(home / "the fit") == before
    assert not list((home / "the fit").glob(".staging*"))


def test_a_directory_that_we_did_not_write_is_left_alone(home):
    before = hashes(home)
    assert_refused(cli(*FIT, "--out", ".", cwd=home, check=False), "no earlier fit wrote it")
    assert hashes(home) == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--events", EVENTS_FILE, "--catalogue", "starbursts44"], "--observatory"),
        (["--events", "auger2041", "--catalogue", "starbursts44"], "neither a file nor one of"),
        ([*FIT[1:], "--threshold", "60"], "--threshold once"),
        ([*FIT[1:], "--energy-scale", "auger=lots"], "energy_scale.auger"),
        ([*FIT[1:], "--fix", "B"], "as in --fix B=20"),
        ([*FIT[1:], "--fix", "B=lots"], "fixed.B"),
        ([*FIT[1:], "--prior", "B=normal,mean=5"], "takes mean and sd"),
        ([*FIT[1:], "--weights", "flux"], "flux"),
        ([*FIT[1:], "--events", EVENTS_FILE, "--observatory", "auger2014"], "overlap"),
    ],
)
def test_bad_arguments_are_refused_and_write_nothing(home, arguments, words):
    assert_refused(cli("fit", *arguments, "--out", "refused", cwd=home, check=False), words)
    assert not (home / "refused").exists()


def fake_cmdstan(directory, make_recipe):
    (directory / "bin").mkdir(parents=True)
    (directory / "bin" / "stanc").write_text("#!/bin/sh\nexit 0\n")
    (directory / "bin" / "stanc").chmod(0o755)
    (directory / "makefile").write_text(
        f"CMDSTAN_VERSION := 2.36.0\n%:\n\t{make_recipe}\nmakefile: ;\n"
    )
    return {"CMDSTAN": str(directory)}


def test_a_broken_cmdstan_is_named_with_the_way_round_it(home, tmp_path):
    for env in (
        {"CMDSTAN": str(tmp_path)},
        fake_cmdstan(tmp_path / "broken", "echo no compiler >&2; false"),
    ):
        done = cli(*FIT[:-2], "--out", tmp_path / "fit", cwd=home, env=env, check=False)
        assert_refused(done, env["CMDSTAN"], "does not work", "--backend stanli")


def test_a_chain_that_dies_is_named_and_loses_no_earlier_fit(home, first_run, tmp_path):
    before = hashes(home / "the fit")
    env = fake_cmdstan(tmp_path / "dying", r"printf '#!/bin/sh\nkill -9 $$$$\n' > $@; chmod +x $@")
    done = cli(*FIT[:-2], "--out", "the fit", cwd=home, env=env, check=False)
    assert_refused(done, "A chain died in every attempt", "-9", "more memory")
    assert hashes(home / "the fit") == before


def test_warnings_are_in_plain_words(tmp_path):
    data = simulated(events=400, f=0.0, alpha=2.0)
    as_table(data.events[data.events.energy_eev < 110]).write(tmp_path / "cut.csv")
    done = cli(
        "fit",
        "--events",
        "cut.csv",
        "--observatory",
        "auger2014",
        "--catalogue",
        "starbursts44",
        "--backend",
        "stanli",
        "--out",
        "fit",
        cwd=tmp_path,
    )
    assert "warning: The posterior of B piles up at its bound of 100" in done.stderr
    assert "warning: The fitted model does not reproduce the shape of the spectrum" in done.stderr
    (failed,) = (text for text in summary_in(tmp_path / "fit")["warnings"] if "reproduce" in text)
    assert failed.endswith("try --model nuclei.")


def test_augers_own_text_file_gives_the_posterior_of_auger2014(mirror, samples):
    catalogue = uhecrfit.read_catalogue("sbg")
    lists = (
        uhecrfit.read_events(samples / "Auger.txt", "auger2014"),
        uhecrfit.read_events("auger2014"),
    )
    from_text, by_name = (uhecrfit.fit(data, catalogue, sampler=STANLI).summary for data in lists)
    assert from_text["parameters"] == by_name["parameters"]


def test_the_command_in_the_summary_repeats_the_fit(home):
    flags = "--prior B=loguniform,max=300 --fix alpha=4.25 --exposure auger=0.1 --seed 7 --chains 3"
    reading = ["--column", "events.energy=energy_eev", "--no-per-event-errors"]
    cli(*FIT, *flags.split(), *reading, "--out", "flags", cwd=home)
    first = summary_in(home / "flags")
    assert first["settings"]["options"]["fixed"] == {"alpha": 4.25}
    assert first["settings"]["options"]["change_priors"]["B"]["max"] == 300
    cli(*shlex.split(first["command"])[1:], cwd=home)
    assert summary_in(home / "repeated_fit") == first


def test_a_fit_without_warnings_says_little(first_run):
    assert "warning" not in first_run.stderr
    assert len(first_run.stderr.splitlines()) <= 20


def test_other_libraries_warnings_need_verbose(monkeypatch, capsys):
    monkeypatch.setattr("uhecrfit.cli.verify.run", lambda _: warnings.warn("chatter", stacklevel=1))
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        main(["verify"])
        assert not shown
        main(["verify", "--verbose"])
        assert len(shown) == 1


def started(home, *arguments, **streams):
    command = [sys.executable, "-m", "uhecrfit", *FIT, *map(str, arguments)]
    return subprocess.Popen(command, cwd=home, text=True, **streams)


def test_a_terminal_gets_a_bar_and_ctrl_c_a_message(home, first_run):
    before, (ours, theirs), seen = hashes(home / "the fit"), pty.openpty(), b""
    env = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with started(home, "--draws", 100_000, "--out", "the fit", stderr=theirs, env=env) as process:
        os.close(theirs)
        while not re.search(rb"sampling .*\d%.*\d\d:\d\d", seen):
            seen += os.read(ours, 4096)
        # Meanwhile, a second fit must not take the directory.
        assert_refused(
            cli(*FIT, "--out", "the fit", cwd=home, check=False), "Another fit is writing"
        )
        process.send_signal(signal.SIGINT)
        while b"is kept." not in seen:
            seen += os.read(ours, 4096)
    os.close(ours)
    assert process.returncode == 130
    assert b"Interrupted" in seen
    assert b"Traceback" not in seen
    assert hashes(home / "the fit") == before


def test_an_unusable_cache_loses_nothing(home, tmp_path):
    (tmp_path / "a file").touch()
    env = dict.fromkeys(["XDG_CACHE_HOME", "HOME"], str(tmp_path / "a file")) | {
        "MPLCONFIGDIR": None
    }
    cli(*FIT, "--out", tmp_path / "fit", cwd=home, env=env)
    assert (tmp_path / "fit" / "report.html").exists()
    env |= fake_cmdstan(tmp_path / "broken", "false")
    done = cli(*FIT[:-2], "--out", tmp_path / "fit", cwd=home, env=env, check=False)
    assert_refused(done, f"The cache directory {tmp_path / 'a file'} is unusable", "XDG_CACHE_HOME")


def test_a_fit_is_kept_when_its_figures_fail_and_its_directory_is_not_blamed(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(13, "Permission denied", "/some/cache")

    monkeypatch.setattr(fit_figures, "fit_figure", refuse)
    with pytest.raises(uhecrfit.UhecrfitError, match=r"The fit is saved in .*/some/cache"):
        uhecrfit.fit(simulated(), FOUR_SOURCES, fixed={"B": 12}, sampler=STANLI, out=tmp_path)
    assert uhecrfit.load(tmp_path).draws["f"].shape == (4, 1500)
    assert main(["verify", str(tmp_path)]) == 0
