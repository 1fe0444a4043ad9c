"""The map of the events against the fitted model."""

from dataclasses import replace

import healpy
import numpy as np
import pytest
from scipy import stats

import uhecrfit
from uhecrfit.data.samples import Events
from uhecrfit.data.sky import ra_dec_deg, to_galactic_deg, unit_vectors
from uhecrfit.physics.exposure import exposure_km2_yr
from uhecrfit.products.residuals import WINDOW_DEG, residuals_of

SPOT = (1.0, -31.0)
PIXELS = np.array(healpy.pix2vec(64, np.arange(healpy.nside2npix(64))))
FLAT = np.ones(PIXELS.shape[1])
EMPTY_REPLICA = {"ra_deg": np.zeros(0), "dec_deg": np.zeros(0), "count": np.zeros(1, int)}


def spot_flux(cosine):
    return 1 + 2 * np.exp(30 * (cosine - 1))


SPOTTED = spot_flux(healpy.ang2vec(*to_galactic_deg(*SPOT), lonlat=True).ravel() @ PIXELS)


@pytest.fixture(scope="module")
def skies(saved):
    """A data set and 40 replicas of 2,000 events each, by rejection from a sky with one spot."""
    rng = np.random.default_rng(9)
    vectors = stats.uniform_direction(3).rvs(700_000, rng)
    ra, dec = ra_dec_deg(vectors)
    rate = spot_flux(vectors @ unit_vectors(*SPOT)) * exposure_km2_yr(saved.data.observatory, dec)
    kept = np.flatnonzero(rng.random(len(rate)) < rate / rate.max())
    first, rest = kept[:2000], kept[2000:82_000]
    data = replace(saved.data, events=Events(ra[first], dec[first], np.full(2000, 60.0)))
    return data, {"ra_deg": ra[rest], "dec_deg": dec[rest], "count": np.full(40, 2000)}


def test_a_spot_that_the_model_lacks_has_the_significance_of_a_plain_count(skies):
    data, replicas = skies
    found = residuals_of(data, FLAT, replicas)
    near = np.cos(np.radians(WINDOW_DEG))
    inside = np.sum(data.events.directions @ unit_vectors(*SPOT) > near)
    exposure = exposure_km2_yr(data.observatory, ra_dec_deg(PIXELS.T)[1])
    chance = exposure[unit_vectors(*SPOT) @ PIXELS > near].sum() / exposure.sum()
    expected = stats.norm.isf(stats.binom.sf(inside - 1, 2000, chance))
    assert expected > 5
    assert found.sigma_at(*np.array(SPOT)[:, None]) == pytest.approx(expected, abs=0.4)
    ra, dec, sigma = found.peak
    assert sigma > 0
    assert unit_vectors(ra, dec) @ unit_vectors(*SPOT) > np.cos(np.radians(10))


def test_the_true_model_leaves_standard_normal_residuals_and_none_out_of_view(skies):
    data, replicas = skies
    samples = zip(*(replicas[key].reshape(40, -1) for key in ("ra_deg", "dec_deg")), strict=True)
    maps = np.array(
        [
            residuals_of(
                replace(data, events=Events(ra, dec, 0 * ra + 60)), SPOTTED, EMPTY_REPLICA
            ).sigma
            for ra, dec in samples
        ]
    )
    assert (np.nanmean(maps), np.nanstd(maps)) == pytest.approx((0, 1), abs=0.06)
    found = residuals_of(data, SPOTTED, replicas)
    assert found.replica_peaks == pytest.approx(np.nanmax(np.abs(maps), axis=(1, 2)))
    assert np.isnan(found.sigma_at(np.zeros(2), np.array([43.0, 47.0]))).tolist() == [False, True]


def test_a_spot_that_only_the_model_has_is_a_deficit_that_no_replica_reaches(skies):
    data, replicas = skies
    events = data.events[data.events.directions @ unit_vectors(*SPOT) < 0.97]
    found = residuals_of(replace(data, events=events), SPOTTED, replicas)
    assert found.peak[2] < -5
    assert found.replicas_beyond == 0


def test_against_isotropy_the_telescope_arrays_hot_spot_is_as_published(mirror):
    # 5.1σ in circles of 20°, at RA 146.7°, Dec 43.2° (ApJ 790, L21).
    ra, dec, sigma = residuals_of(uhecrfit.read_events("ta2014"), FLAT, EMPTY_REPLICA).peak
    assert sigma == pytest.approx(5.1, abs=0.3)
    assert unit_vectors(ra, dec) @ unit_vectors(146.7, 43.2) > np.cos(np.radians(5))
