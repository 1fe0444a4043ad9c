"""The lens and the lensed exposure, against direct paths, and the lens's files."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import healpy
import numpy as np
import pytest

from uhecrfit.data.sky import (
    from_galactic_deg,
    isotropic_directions,
    ra_dec_deg,
    separation_deg,
    unit_vectors,
)
from uhecrfit.errors import UhecrfitError
from uhecrfit.io import lenses
from uhecrfit.io.galactic_fields import load_field
from uhecrfit.io.observatories import load_observatory
from uhecrfit.io.stamp import Provenance
from uhecrfit.physics.deflection import concentration, measured_direction_density, vmf_density
from uhecrfit.physics.exposure import exposure_km2_yr, smeared_exposure_km2_yr
from uhecrfit.physics.galactic_field.lens import (
    GRIDS,
    Lens,
    LensGrid,
    pixel_directions,
    trace_nodes,
)
from uhecrfit.physics.galactic_field.lens_error import excess_of, measure_errors
from uhecrfit.physics.galactic_field.lensed_exposure import LensedExposure, source_harmonics
from uhecrfit.physics.galactic_field.tracking import GALACTIC_AXES, track

AUGER = load_observatory("auger2022")
DETECTOR_KAPPA = concentration(AUGER.angular_resolution_deg)
SOURCES = isotropic_directions(120, np.random.default_rng(0))
TINY = LensGrid("tiny", 4, 0.3, 0.1, 256, {})


def everywhere(directions):
    return np.ones(len(directions))


def exposure(directions):
    return exposure_km2_yr(AUGER, ra_dec_deg(directions)[1])


def lens_at(field, *rigidities_ev):
    """A lens with the standard pixels, but only these nodes."""

    class Grid(LensGrid):
        rigidities_ev = None

    Grid.rigidities_ev = np.array(rigidities_ev)
    grid = Grid(**vars(GRIDS["standard"]))
    displacements = trace_nodes(load_field(field), grid, range(len(rigidities_ev)))
    return Lens(load_field(field), "part", grid.rigidities_ev, list(displacements.values()), {})


@pytest.fixture(scope="module")
def lens():
    return lens_at("uf23_base", 1.0, 5.0, 20.0, 1e6)


@pytest.fixture(scope="module")
def coarse():
    return lenses.cached_lens("uf23_base", "coarse")


@pytest.fixture
def tiny(monkeypatch, tmp_path):
    monkeypatch.setitem(GRIDS, "tiny", TINY)
    monkeypatch.setattr(lenses, "cache_directory", lambda _: tmp_path)
    monkeypatch.setattr(lenses, "measure_errors", lambda *_: {"limits": {}})


@pytest.mark.parametrize("node", range(4))
def test_an_isotropic_sky_stays_isotropic_and_the_mean_magnification_is_one(lens, node):
    sky = pixel_directions(64)
    # Sources all over the sky, seen through the lens from each of some directions.
    seen = 4 * np.pi * vmf_density(1 - lens.outside(node, SOURCES) @ sky.T, 30.0).mean(axis=1)
    assert seen == pytest.approx(1, abs=1e-3)
    magnification = LensedExposure(lens, everywhere).smeared(node, sky, [1e-6, 30.0, 800.0])
    assert magnification[:, 0] == pytest.approx(1, abs=1e-4)
    assert magnification.mean(axis=0) == pytest.approx(1, abs=0.002)


def test_centaurus_a_keeps_0_39_of_its_flux_at_20_ev(lens):
    centaurus_a = unit_vectors([201.365], [-43.019])
    kept = LensedExposure(lens, everywhere).smeared(2, centaurus_a, concentration([1.0, 3.0]))
    assert kept == pytest.approx(0.39, abs=0.02)


@pytest.mark.parametrize("node", range(3))
def test_the_lensed_exposure_is_the_integral_over_the_sky_at_earth(lens, node):
    """Against direct paths on a finer grid that is oblique to the lens's."""
    rigidity, sky = lens.rigidities_ev[node], pixel_directions(128 if node else 64)
    weights = exposure(sky) * 4 * np.pi / len(sky)
    outside = track(lens.field, sky[weights > 0], rigidity, tolerance=3e-3).outside
    versine = 1 - SOURCES[:24] @ outside.T
    kappas = (np.radians([2, 20]) * 10 / rigidity) ** -2.0
    found = LensedExposure(lens, exposure).smeared(node, SOURCES[:24], kappas, DETECTOR_KAPPA)
    for kappa, values, limit in zip(kappas, found.T, (0.05, 0.003), strict=True):
        direct = measured_direction_density(versine, kappa, DETECTOR_KAPPA) @ weights[weights > 0]
        assert np.sqrt(np.mean((values - direct) ** 2)) < limit * weights.sum() / (4 * np.pi)


@pytest.mark.parametrize("count", [30, 120])
def test_without_deflection_it_is_the_plain_exposure_at_any_blur(lens, count):
    """The two counts take both ways of evaluating the series. The last κ is below a pixel."""
    kappa, sources = np.array([1e-3, 1, 30, 1e3, 1e5, 1e9]), SOURCES[:count]
    plain = smeared_exposure_km2_yr(AUGER, ra_dec_deg(sources)[1], kappa)
    found = LensedExposure(lens, exposure).smeared(3, sources, kappa, DETECTOR_KAPPA)
    assert found == pytest.approx(plain, abs=0.003 * plain.max())


def test_a_blur_below_a_pixel_gives_the_magnification_of_a_point_source():
    """At 100 EV a source has one image, whose magnification is the inverse of T's Jacobian."""
    lens = lens_at("uf23_base", 100.0)
    # The disc, and the cusp at l = 0 where paths cross the Galaxy's axis, are finer than a pixel.
    x, y, z = GALACTIC_AXES @ SOURCES.T
    seen = SOURCES[(np.abs(z) > 0.3) & (np.abs(np.arctan2(y, x)) > np.radians(5))]
    east = np.cross(seen, [0, 0, 1])
    east /= np.linalg.norm(east, axis=1, keepdims=True)
    steps = 2e-3 * np.array([0 * east, east, np.cross(seen, east)])
    corners = (seen + steps) / np.linalg.norm(seen + steps, axis=-1, keepdims=True)
    source, first, second = track(lens.field, corners, 100.0, tolerance=1e-6).outside
    expected = 2e-3**2 / np.linalg.norm(np.cross(first - source, second - source), axis=1)
    found = LensedExposure(lens, everywhere).smeared(0, source, 1e6)[:, 0]
    assert expected.std() > 0.05
    assert found == pytest.approx(expected, rel=0.03)


def test_trapped_paths_count_as_isotropic(lens):
    """With the south trapped and the north undeflected, the poles have 1.5 and 0.5."""
    shifts = np.zeros((healpy.nside2npix(32), 3), np.float16)
    shifts[len(shifts) // 2 :] = np.nan
    half = replace(lens, displacements=[shifts], rigidities_ev=np.array([1.0]))
    poles = unit_vectors(*from_galactic_deg(0, [90, -90]))
    assert half.trapped_share == [0.5]
    assert np.isnan(half.outside(0, poles)).all(axis=1).tolist() == [False, True]
    found = LensedExposure(half, everywhere).smeared(0, poles, 100.0)[:, 0]
    assert found == pytest.approx([1.5, 0.5], abs=0.005)


def test_interpolated_directions_agree_with_direct_paths(lens):
    paths = lens.track(SOURCES)
    assert paths.outside.shape == (120, 4, 3)
    for node, limit_deg in ((1, 1.0), (2, 0.1), (3, 0.001)):
        misses = separation_deg(lens.outside(node, SOURCES), paths.outside[:, node])
        assert np.percentile(misses, 80) < limit_deg


def test_rigidities_are_bracketed_in_their_logarithm_and_never_extrapolated(lens):
    lower, weight = lens.bracket([1.0, 10.0, 1e6])
    assert lower.tolist() == [0, 1, 2]
    assert weight == pytest.approx([0, 0.5, 1])
    for rigidity in (0.9, 2e6, np.nan):
        with pytest.raises(UhecrfitError, match=r"covers rigidities from 1 to 1e\+06 EV"):
            lens.bracket([5.0, rigidity])


def test_the_check_passes_a_lens_and_fails_one_of_a_slightly_different_field(coarse):
    assert excess_of(coarse.errors) is None
    wrong = replace(coarse, field=load_field("uf23_cre10"))
    assert "errs by" in excess_of(measure_errors(wrong, GRIDS["coarse"]))


@pytest.mark.slow
def test_an_inaccurate_lens_is_refined_or_else_refused(monkeypatch, caplog):
    monkeypatch.setitem(GRIDS, "last", replace(TINY, name="last", nside=6, limits={"typical": 0}))
    monkeypatch.setitem(GRIDS, "tiny", replace(TINY, limits={"typical": 1e-3}, finer="last"))
    with pytest.raises(UhecrfitError, match="The last lens of jf12 is not accurate enough"):
        lenses.make_lens(load_field("jf12"), "tiny")
    assert "The tiny lens of jf12 is being refined" in caplog.text
    monkeypatch.setitem(GRIDS, "last", replace(GRIDS["last"], limits={"typical": 0.5}))
    assert lenses.make_lens(load_field("jf12"), "tiny").grid_name == "last"


def test_shards_join_to_the_same_lens_and_strangers_are_refused(tiny, tmp_path):
    field, paths = load_field("jf12"), [tmp_path / f"{shard}.h5" for shard in range(3)]
    for shard, path in enumerate(paths):
        lenses.write_shard(path, field, "tiny", shard, 3, Provenance())
    lenses.save_lens(tmp_path / "lens.h5", lenses.join_shards(paths, field, "tiny"), Provenance())
    joined, whole = lenses.load_lens(tmp_path / "lens.h5"), lenses.make_lens(field, "tiny")
    assert joined.field == field
    assert np.array_equal(np.vstack(joined.displacements), np.vstack(whole.displacements))
    with pytest.raises(UhecrfitError, match="do not make up the whole lens"):
        lenses.join_shards(paths[:2], field, "tiny")
    with pytest.raises(UhecrfitError, match="is no shard of this tiny lens of uf23_base"):
        lenses.join_shards(paths, load_field("uf23_base"), "tiny")


def test_the_cache_makes_a_lens_once_for_each_parameters_and_code(
    tiny, tmp_path, variant, monkeypatch
):
    made, make = [], lenses.make_lens
    monkeypatch.setattr(lenses, "make_lens", lambda *given: made.append(1) or make(*given))
    mine = variant("mine", DiskB1=1)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lenses.cached_lens, [mine] * 3, ["tiny"] * 3))
    assert len(made) == 1
    (path,) = tmp_path.glob("*.h5")
    path.write_bytes(path.read_bytes()[:1000])
    lenses.cached_lens(mine, "tiny")
    assert len(made) == 2
    assert lenses.cached_lens(variant("mine", DiskB1=2), "tiny").field.parameters.DiskB1 == 2
    monkeypatch.setattr(lenses, "code_version", lambda: "another")
    lenses.cached_lens(mine, "tiny")
    assert len(made) == 4


def test_a_sum_over_sources_in_harmonics_is_the_sum_of_their_exposures():
    image = LensedExposure(lens_at("jf12", 20.0), exposure)
    weights, kappa = np.random.default_rng(1).random((2, 30)), np.array([1.0, 30.0, 3000.0])
    found = image.summed(0, source_harmonics(SOURCES[:30], weights), kappa, DETECTOR_KAPPA)
    each = image.smeared(0, SOURCES[:30], kappa, DETECTOR_KAPPA)
    assert found == pytest.approx(weights @ each, rel=1e-3)
