from dataclasses import replace

import numpy as np
import pytest

import uhecrfit
from support import (
    FOUR_SOURCES,
    STANLI,
    assert_agrees,
    posterior_of,
    reference_rows,
    simulated,
)
from uhecrfit.data.overlap import refuse_overlaps
from uhecrfit.data.sky import ra_dec_deg
from uhecrfit.errors import UhecrfitError
from uhecrfit.inference.direct import integrated
from uhecrfit.inference.evidence import log_bayes_factor
from uhecrfit.physics.deflection import concentration, draw_vmf


def split(data, parts):
    bands = tuple(
        replace(band, exposure_km2_sr_yr=band.exposure_km2_sr_yr / parts)
        for band in data.observatory.zenith_bands
    )
    observatory = replace(data.observatory, zenith_bands=bands)
    return [
        replace(data, name=f"part {n}", events=data.events[n::parts], observatory=observatory)
        for n in range(parts)
    ]


@pytest.mark.parametrize(("parts", "priors"), [(2, "weak"), (3, "printed")])
def test_splitting_a_list_and_its_exposure_changes_nothing(parts, priors):
    whole, pieces = (
        integrated(posterior_of(lists, priors=priors))
        for lists in ([simulated()], split(simulated(), parts))
    )
    for name in whole.free_names:
        mean, sd = whole.moments(name)[:2]
        assert pieces.moments(name)[:2] == pytest.approx((mean, sd), abs=0.01 * sd)
    if priors == "weak":
        assert log_bayes_factor(pieces)[0] == pytest.approx(log_bayes_factor(whole)[0], abs=0.02)


def test_tight_clusters_are_no_overlap_but_reconstructed_events_are():
    data = simulated(events=2000, f=0.9, B=1.0)
    refuse_overlaps(split(data, 2))
    data, rng = simulated(events=2000), np.random.default_rng(15)
    old = data.events[:60]
    ra, dec = ra_dec_deg(draw_vmf(old.directions, concentration(0.2), rng))
    again = replace(
        old, ra_deg=ra, dec_deg=dec, energy_eev=old.energy_eev * rng.normal(0.96, 0.03, 60)
    )
    for shared in (again, data.events[:2]):
        with pytest.raises(UhecrfitError, match="overlap"):
            uhecrfit.fit([data, replace(data, name="earlier", events=shared)], FOUR_SOURCES)


@pytest.mark.parametrize("threshold", [32, 80])
def test_auger_2014_and_2022_are_refused_together(mirror, threshold):
    lists = [
        uhecrfit.read_events("auger2014"),
        uhecrfit.read_events("auger2022", threshold_eev=threshold),
    ]
    with pytest.raises(UhecrfitError, match="auger2014 and auger2022 are from one observatory"):
        uhecrfit.fit(lists, FOUR_SOURCES)


@pytest.mark.parametrize("row", reference_rows("ta2014", "auger2022", "auger2014+ta2014"))
@pytest.mark.slow
def test_reference_posteriors_beyond_the_paper(mirror, row):
    lists = zip(row["events"].split("+"), row["threshold_eev"].split("+"), strict=True)
    events = [
        uhecrfit.read_events(name, threshold_eev=float(threshold)) for name, threshold in lists
    ]
    result = uhecrfit.fit(
        events, uhecrfit.read_catalogue(row["catalogue"]), weights=row["weights"], sampler=STANLI
    )
    assert_agrees(result.summary, row)
