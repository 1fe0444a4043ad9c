"""The response's weights, the emitted spectrum, the artefact, the cache and `propagate`."""

import multiprocessing
import re
import time

import numpy as np
import pytest
from astropy import units
from scipy.integrate import quad

from nuclei_support import invented_response
from uhecrfit.data.nuclear import NUCLEAR_FILES
from uhecrfit.errors import UhecrfitError
from uhecrfit.io import response as stored
from uhecrfit.io.artefacts import write_grid
from uhecrfit.io.stamp import Provenance
from uhecrfit.paths import PACKAGE
from uhecrfit.physics.nuclei.injection import (
    CHARGES,
    emitted_numbers,
    emitted_power_eev,
)
from uhecrfit.pipeline.propagate import propagate


@pytest.mark.parametrize("alpha", [-4.0, 0.3, 1.0, 2.0, 3.0])
@pytest.mark.parametrize("log10_cutoff", [17.5, 17.8, 18.5, 21.0])
def test_the_emitted_power_agrees_with_quadrature(alpha, log10_cutoff):
    cutoff_ev = 10 ** (log10_cutoff - 18)

    def integral(charge):
        def integrand(log_r):
            r = np.exp(log_r)
            return charge * r ** (2 - alpha) * np.exp(min(0, 1 - r / cutoff_ev))

        low, kink = np.log(10**-0.2 / charge), np.log(cutoff_ev)
        pieces = [(low, max(low, kink)), (max(low, kink), max(low, kink) + 5)]
        return sum(quad(integrand, *piece, epsabs=0)[0] for piece in pieces)

    power = [integral(charge) for charge in CHARGES]
    assert emitted_power_eev(alpha, log10_cutoff) == pytest.approx(power, rel=1e-7, abs=0)


def test_each_element_emits_its_share_of_the_power():
    rigidity, shares = np.geomspace(1e-3, 1e3, 3000), np.array([0.1, 0.2, 0.4, 0.25, 0.05])
    numbers = emitted_numbers(rigidity, [[-1.0], [1.5]], [18.2, 18.8, 19.5], shares)
    energy = CHARGES[:, None] * rigidity
    power = np.sum(numbers * energy * (energy > 10**-0.2), axis=-1)
    assert power == pytest.approx(np.broadcast_to(shares, (2, 3, 5)), rel=0.002)


def test_an_operator_is_the_weighted_sum_on_each_axis():
    response, rng = invented_response(), np.random.default_rng(0)
    weights = [rng.random((2 + n, size)) for n, size in enumerate(response.shape)]
    emitted = emitted_numbers(response.rigidity_ev, 1.0, 19.0)
    expected = np.einsum("dse,ad,bs,ce->abc", response.arriving(emitted), *weights, optimize=True)
    assert response.operator(*weights) @ emitted.ravel() == pytest.approx(expected.ravel())


def test_one_spectrum_and_many_are_folded_alike():
    response = invented_response()
    emitted = emitted_numbers(response.rigidity_ev, [0.0, 2.0], 19.0)
    for weights in (response.source_weights([3.0, 70.0, 9.0]), response.background_weights(3)):
        one_by_one = np.array([response.arriving(one, weights) for one in emitted])
        assert np.allclose(response.arriving(emitted, weights), one_by_one, rtol=1e-12, atol=0)


def test_densities_and_bins_of_a_power_law():
    response = invented_response()
    numbers = response.log_step / response.energy_eev
    density = response.density_weights([3.0, 40.0]) @ numbers
    assert density == pytest.approx([3.0**-2, 40.0**-2], rel=0.002)
    counts = response.bin_weights([10, 10.1, 33, np.inf]) @ numbers
    assert counts == pytest.approx(-np.diff([1 / 10, 1 / 10.1, 1 / 33, 0]), rel=0.002)


def test_sources_are_interpolated_between_the_distance_nodes():
    response, distance = invented_response(), np.array([0.0, 0.03, 3.7, 250.0, 1000.0])
    weights = response.source_weights(distance)
    assert weights @ response.distance_mpc == pytest.approx(distance)
    assert weights.sum(axis=1) == pytest.approx(1)
    assert weights.data.min() >= 0


@pytest.mark.parametrize("distance_mpc", [-1.0, 1000.1, np.nan])
def test_a_distance_beyond_the_sources_range_is_refused(distance_mpc):
    with pytest.raises(UhecrfitError, match="from 0 to 1000 Mpc"):
        invented_response().source_weights([5.0, distance_mpc])


def test_the_artefact_opens_as_it_was_written(tmp_path):
    response = invented_response()
    stored.write_response(tmp_path / "response.h5", response, Provenance())
    again = stored.read_response(tmp_path / "response.h5")
    assert (again.matrix != response.matrix).nnz == 0
    for axis in ("distance_mpc", "charge", "mass_number", "energy_eev", "rigidity_ev"):
        assert np.array_equal(getattr(again, axis), getattr(response, axis))


def test_an_artefact_without_its_matrix_is_refused(tmp_path):
    write_grid(tmp_path / "response.h5", {}, stored.KIND, Provenance())
    with pytest.raises(UhecrfitError, match=r"response\.h5 is damaged"):
        stored.read_response(tmp_path / "response.h5")


@pytest.fixture
def solves(tmp_path, monkeypatch):
    """An empty cache before a stand-in solver. Returns how to count that solver's runs."""
    response, runs = invented_response(), tmp_path / "runs"
    runs.touch()

    def solve(_):
        with runs.open("a") as stream:
            stream.write("x")
        time.sleep(0.05)
        return response

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("UHECRFIT_MIRROR", str(tmp_path))
    monkeypatch.setattr(stored, "read_checked", lambda name, directory: b"")
    monkeypatch.setattr(stored, "read_nuclear_tables", lambda directory: None)
    monkeypatch.setattr(stored, "solve_response", solve)
    monkeypatch.setattr(stored, "_read_or_make", stored._read_or_make.__wrapped__)
    return lambda: len(runs.read_text())


def test_the_cache_serves_until_the_solver_or_its_inputs_change(solves, monkeypatch):
    stored.cached_response()
    stored.cached_response()
    assert solves() == 1
    monkeypatch.setattr(stored, "_SOLVER_SOURCES", stored._SOLVER_SOURCES[1:])
    stored.cached_response()
    monkeypatch.setattr(stored, "NUCLEAR_FILES", NUCLEAR_FILES[1:])
    stored.cached_response()
    assert solves() == 3


@pytest.mark.parametrize("damage", ["emptied", "truncated", "altered"])
def test_a_damaged_cache_file_is_made_again(damage, solves, tmp_path, caplog):
    stored.cached_response()
    (path,) = tmp_path.rglob("response-*.h5")
    content = path.read_bytes()
    head, tail = content[: len(content) // 2], content[len(content) // 2 + 64 :]
    path.write_bytes(
        {"emptied": b"", "truncated": head, "altered": head + b"?" * 64 + tail}[damage]
    )
    assert (stored.cached_response().matrix != invented_response().matrix).nnz == 0
    assert solves() == 2
    assert "damaged" in caplog.text


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_processes_that_start_together_solve_once(solves):
    context = multiprocessing.get_context("fork")
    processes = [context.Process(target=stored.cached_response) for _ in range(3)]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    assert [process.exitcode for process in processes] == [0, 0, 0]
    assert solves() == 1


def test_a_missing_download_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("UHECRFIT_MIRROR", str(tmp_path))
    with pytest.raises(UhecrfitError, match=r"talys_eps\.txt.*Save https://"):
        propagate("Fe", 10, alpha=1, log10_cutoff=19)


def test_propagate_counts_for_each_nucleus_emitted_above_10_eev(solves):
    edges = [5, 10, 100, np.inf] * units.EeV
    table = propagate("N", 0 * units.kpc, alpha=2, log10_cutoff=21, edges_eev=edges.to("eV"))
    assert list(table["low_eev"]) == pytest.approx([5, 10, 100])
    assert list(table["count"]) == pytest.approx([1, 0.9, 0.1], rel=0.01)
    assert list(table["mean_ln_a"]) == pytest.approx([np.log(14)] * 3)
    assert list(table["var_ln_a"]) == pytest.approx([0] * 3, abs=1e-12)


def test_propagate_counts_one_at_the_source_even_far_above_the_cut_off(solves):
    (row,) = propagate("H", 0, alpha=1, log10_cutoff=17.8, edges_eev=[10, np.inf])
    assert row["count"] == pytest.approx(1)


def test_the_caches_key_covers_every_module_of_the_solver():
    imported = re.findall(
        r"from uhecrfit\.physics\.([\w.]+) import",
        "".join((PACKAGE / name).read_text() for name in stored._SOLVER_SOURCES),
    )
    files = {f"physics/{module.replace('.', '/')}.py" for module in imported}
    # The container holds the numbers, and computes none of them.
    assert files - set(stored._SOLVER_SOURCES) == {"physics/nuclei/response.py"}


def test_propagate_has_no_mass_where_nothing_arrives(solves):
    (row,) = propagate("H", 1000, alpha=1, log10_cutoff=20, edges_eev=[1e3, 1e4])
    assert row["count"] == 0
    assert np.isnan(row["mean_ln_a"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"element": "C"}, "Choose H, He, N, Si, Fe"),
        ({"distance_mpc": 2000}, "distance_mpc is 2000.*0 to 1000"),
        ({"distance_mpc": [4, 20]}, "Give one number"),
        ({"distance_mpc": None}, "distance_mpc is None"),
        ({"alpha": np.nan}, "alpha is nan"),
        ({"log10_cutoff": 5e18}, "17.5 to 21"),
        ({"edges_eev": [20, 10]}, "ascending"),
        ({"edges_eev": 10}, "two or more"),
        ({"edges_eev": [1, 10]}, "from 2.512 to .* not 1 EeV"),
        ({"edges_eev": [1e19, 2e19]}, r"not 1e\+19 EeV"),
    ],
)
def test_propagate_refuses_bad_arguments(change, message, solves):
    arguments = {"element": "N", "distance_mpc": 4, "alpha": 1, "log10_cutoff": 19} | change
    with pytest.raises(UhecrfitError, match=message):
        propagate(**arguments)


def test_the_example_of_propagate(mirror):
    table = propagate("N", 20, alpha=0, log10_cutoff=18.7, edges_eev=[20, 40, 80])
    assert str(table["count"].round(2).tolist()) in propagate.__doc__
