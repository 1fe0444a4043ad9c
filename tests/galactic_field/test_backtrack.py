"""Paths: their conventions, their accuracy, and the function and command that users call."""

import io

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from field_support import field_microgauss
from support import DATA
from uhecrfit.cli import backtrack as command
from uhecrfit.cli.repeats import Parser
from uhecrfit.data.sky import (
    from_galactic_deg,
    isotropic_directions,
    separation_deg,
    unit_vectors,
)
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.galactic_fields import load_field
from uhecrfit.paths import PACKAGE
from uhecrfit.physics.galactic_field.tracking import track, track_galactic
from uhecrfit.pipeline.backtrack import backtrack

REFERENCE = pd.read_csv(DATA / "galactic_backtracks.csv", comment="#")
# From the SI values: the radius of gyration in kpc at 1 EV in 1 µG.
GYRORADIUS_KPC = 1e18 / (299_792_458 * 1e-10) / 3.085_677_581e19
SKY = isotropic_directions(20_000, np.random.default_rng(0))


def apart_deg(first, second):
    return separation_deg(unit_vectors(*first), unit_vectors(*second))


@pytest.mark.parametrize("name", REFERENCE["model"].unique())
def test_paths_agree_with_crpropa(name):
    rows = REFERENCE[REFERENCE["model"] == name]
    found = backtrack(rows["l_deg"], rows["b_deg"], rows["rigidity_ev"], field=name)
    misses = apart_deg(found, rows[["l_outside_deg", "b_outside_deg"]].to_numpy().T)
    assert np.percentile(misses, 95) < 0.1
    # The reference's own fixed step errs by over 0.5° on one path in the plane of uf23_twistx.
    assert np.sum(misses > 0.5) <= (name == "uf23_twistx")
    assert np.median(misses) < 0.02


@pytest.mark.parametrize("rigidity_ev", [25.0, 60.0, 1000.0])
def test_a_uniform_field_gives_the_closed_form(uniform, rigidity_ev):
    """In a field to the north, u turns towards greater longitude on a helix."""
    l_deg, b_deg = np.array([0.0, 70, 200, 310]), np.array([0.0, 35, -60, 10])
    field = load_field(uniform(1.5))
    paths = track_galactic(field, unit_vectors(l_deg, b_deg), rigidity_ev)
    radius = GYRORADIUS_KPC * rigidity_ev / 1.5
    start, b = np.radians(l_deg), np.radians(b_deg)
    end = start + paths.length_kpc / radius
    assert separation_deg(paths.outside, unit_vectors(np.degrees(end), b_deg)).max() < 1e-3
    x = -8.178 + radius * np.cos(b) * (np.sin(end) - np.sin(start))
    y = radius * np.cos(b) * (np.cos(start) - np.cos(end))
    assert np.sqrt(x**2 + y**2 + (paths.length_kpc * np.sin(b)) ** 2) == pytest.approx(30, abs=1e-3)


def flown_forwards(field, entry_kpc, momentum, rigidity_ev, length_kpc):
    """The position and momentum of a particle under the Lorentz force q v × B."""

    def slope(_, state):
        force = np.cross(state[3:], field_microgauss(field, state[:3]))
        return [*state[3:], *force / (GYRORADIUS_KPC * rigidity_ev)]

    end = solve_ivp(slope, (0, length_kpc), [*entry_kpc, *momentum], rtol=1e-7, atol=1e-7).y[:, -1]
    return end[:3], end[3:]


def test_the_charge_is_positive_and_directions_are_opposite_to_the_momentum():
    """A positive particle that is sent in from the direction returned is seen where it was."""
    field, seen, sun = load_field("uf23_base"), unit_vectors(40, 25), [-8.178, 0, 0]
    length_kpc = float(track_galactic(field, seen, 15).length_kpc)
    # Its antiparticle, leaving Earth, finds the point at which it must enter.
    entry, _ = flown_forwards(field, sun, seen, -15, length_kpc)
    outside = unit_vectors(*backtrack(40, 25, 15))
    position, momentum = flown_forwards(field, entry, -outside, 15, length_kpc)
    assert position == pytest.approx(sun, abs=0.01)
    assert separation_deg(-momentum, seen) < 0.05
    # Either mistake would be far off.
    _, of_antiparticle = flown_forwards(field, sun, seen, 15, length_kpc)
    assert separation_deg(of_antiparticle, outside) > 20
    assert separation_deg(-unit_vectors(*backtrack(220, -25, 15)), outside) > 20


@pytest.mark.parametrize(("rigidity_ev", "median_deg"), [(5, 52), (10, 30), (20, 16), (50, 6.4)])
def test_the_median_deflection(rigidity_ev, median_deg):
    outside = track(load_field("uf23_base"), SKY, rigidity_ev).outside
    assert np.median(separation_deg(SKY, outside)) == pytest.approx(median_deg, rel=0.04)


def test_the_result_does_not_depend_on_the_threads():
    one, three = (track(load_field("jf12"), SKY, 3.0, threads) for threads in (1, 3))
    assert np.array_equal(one.outside, three.outside)


def test_arrays_broadcast_and_scalars_stay_scalars():
    l_deg, b_deg = backtrack([[10], [200]], 30, [5, 20, 80])
    assert l_deg.shape == b_deg.shape == (2, 3)
    assert backtrack(200, 30, 20) == pytest.approx((l_deg[1, 1], b_deg[1, 1]))
    assert np.ndim(backtrack(200, 30, 20)[0]) == 0
    assert backtrack([], [], 10)[0].shape == (0,)


def test_trapped_paths_are_bounded_counted_and_reported(uniform, caplog):
    """In a uniform field, a path in the plane is a circle. The last would need 10⁹ steps."""
    l_deg, b_deg = backtrack(0, [0, 60, 0], [2, 2, 1e-6], field=uniform(1.0))
    assert np.isnan([l_deg, b_deg]).tolist() == [[True, False, True]] * 2
    assert "2 of 3 paths are trapped" in caplog.text


def test_compiled_code_is_kept_outside_the_package():
    field = load_field("jf12")
    track(field, SKY[:1], 10)
    assert list(field.code_cache.rglob("*follow_paths*.nbc"))
    assert not list((PACKAGE / "physics" / "galactic_field").rglob("*.nb[ci]"))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"field": "uf24"}, "'uf24' is neither a file nor one of uf23_base"),
        ({"rigidity_ev": 0}, "must be positive"),
        ({"rigidity_ev": [10, -3]}, "must be positive, but one is -3"),
        ({"rigidity_ev": np.nan}, "must be positive"),
        ({"rigidity_ev": 2e19}, "divide a value in volts by 1e18"),
        ({"rigidity_ev": "high"}, "rigidity_ev must be a number"),
        ({"l_deg": 1 * u.rad}, "l_deg has the unit rad"),
        ({"l_deg": np.ma.array([1, 2], mask=[0, 1])}, "masked"),
        ({"l_deg": np.inf}, "l_deg must lie between"),
        ({"b_deg": 120}, "b_deg must lie between -90 and 90"),
        ({"l_deg": [1, 2], "b_deg": [1, 2, 3]}, "do not broadcast"),
        ({"cores": 0}, "cores must be"),
    ],
)
def test_bad_arguments_are_refused(changes, words):
    with pytest.raises(UhecrfitError, match=words):
        backtrack(**{"l_deg": 10, "b_deg": 20, "rigidity_ev": 10} | changes)


@pytest.fixture
def printed(tmp_path, capsys):
    """Runs the command on three events of 140 EeV that the reference has at 20 EV."""
    ra, dec = from_galactic_deg(
        REFERENCE["l_deg"][:3].to_numpy(), REFERENCE["b_deg"][:3].to_numpy()
    )
    path = tmp_path / "mine.csv"
    pd.DataFrame({"ra": ra, "dec": dec, "size": 140e18}).to_csv(path, index=False)

    def run(*flags):
        parser = Parser()
        command.add_arguments(parser)
        defaults = {"--events": path, "--charge": 7, "--galactic-field": "uf23_base"}
        usual = [word for pair in defaults.items() if pair[0] not in flags for word in pair]
        reading = [] if "--events" in flags else ["--column", "energy=size", "--unit", "energy=eV"]
        assert command.run(parser.parse_args(list(map(str, [*usual, *reading, *flags])))) == 0
        return pd.read_csv(io.StringIO(capsys.readouterr().out))

    return run


def test_the_command_divides_the_energy_by_the_charge(printed, tmp_path):
    table = printed("--galactic-field", "all", "--plot", tmp_path / "map.png")
    assert list(table["rigidity_ev"].unique()) == [20]
    for name, rows in REFERENCE[REFERENCE["rigidity_ev"] == 20].groupby("model"):
        expected = rows[["l_outside_deg", "b_outside_deg"]].to_numpy()[:3].T
        found = table[table["field"] == name]
        assert apart_deg(found[["l_outside_deg", "b_outside_deg"]].values.T, expected).max() < 0.2
        equatorial = found[["ra_outside", "dec_outside"]].values.T
        assert apart_deg(equatorial, from_galactic_deg(*expected)).max() < 0.2
    assert set(table["status"]) == {"ok"}
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_marks_trapped_and_chaotic_paths(printed, uniform, tmp_path, caplog):
    ra, dec = from_galactic_deg(np.arange(0, 360, 6), 0)
    path = tmp_path / "plane.csv"
    pd.DataFrame({"ra": ra, "dec": dec, "energy_eev": 13}).to_csv(path, index=False)
    flags = "--events", path, "--charge", 26
    trapped = printed(*flags, "--galactic-field", uniform(1.0), "--plot", tmp_path / "map.pdf")
    assert set(trapped["status"]) == {"trapped"}
    assert trapped[["l_outside_deg", "dec_outside", "deflection_deg"]].isna().all(axis=None)
    assert "60 of 60 paths are trapped" in caplog.text
    chaotic = np.sum(printed(*flags)["status"] == "chaotic")
    assert f" {chaotic} of 60 paths are chaotic" in caplog.text


def test_the_command_uses_every_charge_and_field(printed, tmp_path):
    fields = "--galactic-field", "jf12", "--galactic-field", "uf23_spur", "--galactic-field", "jf12"
    table = printed("--charge", 7, "--charge", 14, *fields, "--plot", tmp_path / "map.png")
    cases = table.groupby(["charge", "rigidity_ev", "field"], sort=False).size().to_dict()
    assert cases == {(z, 140 / z, name): 3 for z in (7, 14) for name in ("jf12", "uf23_spur")}
    alone = printed("--charge", 14, "--galactic-field", "uf23_spur")
    assert table[-3:].reset_index(drop=True).equals(alone)


def test_the_command_doubts_a_charge_beyond_irons(printed, caplog):
    assert set(printed("--charge", 28)["rigidity_ev"]) == {5}
    assert "not the mass number" in caplog.text


def test_the_command_says_that_it_uses_no_errors(printed, tmp_path, caplog):
    (path := tmp_path / "errors.csv").write_text("ra,dec,energy,energy_err\n100,0,60,6\n")
    caplog.set_level("INFO")
    printed("--events", path)
    assert "Not used: 'energy_err'" in caplog.text


def test_the_command_takes_a_named_list(printed, mirror):
    table = printed("--events", "auger2022", "--threshold", 100)
    assert len(table) == 35
    assert table["energy_eev"].min() >= 100


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--charge", "0"], "Give Z from 1"),
        (["--charge", "-1"], "Give Z from 1"),
        (["--charge", "56"], "iron's mass number, not its charge. Give --charge 26"),
        (["--events", "auger2014", "--events", "ta2014"], "--events is given twice"),
        (["--galactic-field", "uf"], "neither a file nor one of uf23_base"),
        (["--events", "missing.csv"], "neither a file nor one of auger2014"),
        (["--plot", "map.jpg"], "must end in .pdf or .png"),
        (["--min-flux", "0"], "--min-flux applies to catalogues"),
    ],
)
def test_the_command_refuses_bad_flags(printed, flags, words):
    with pytest.raises(UhecrfitError, match=words):
        printed(*flags)
