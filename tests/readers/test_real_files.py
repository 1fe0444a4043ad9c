"""Files as other people published them."""

import h5py
import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose, assert_array_equal

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.observatories import load_observatory
from uhecrfit.io.readers.catalogues import read_catalogue
from uhecrfit.io.readers.events import read_events
from uhecrfit.io.readers.options import CatalogueOptions

SKIP = CatalogueOptions(skip_no_distance=True)


def test_auger_text_holds_the_events_of_auger2014(samples, mirror, auger):
    reading = read_events(samples / "Auger.txt", observatory=auger)
    with h5py.File(mirror / "UHECRdata.h5", locking=False) as file:
        assert_array_equal(reading.sample.ra_deg, file["auger2014/ra"])
        assert_array_equal(reading.sample.dec_deg, file["auger2014/dec"])
        assert_array_equal(reading.sample.energy_eev, file["auger2014/energy"])
    assert reading.warnings == []


def test_auger_catalogue_has_errors_for_each_event(samples):
    events = read_events(samples / "auger_catalog_SD.csv").sample
    table = Table.read(samples / "auger_catalog_SD.csv")
    assert len(events) == 109
    assert_array_equal(events.dec_deg, table["dec"])
    assert_allclose(events.energy_resolution, table["denergy"] / table["energy"], rtol=1e-11)


def test_swift_bat(samples):
    with pytest.raises(UhecrfitError, match="--skip-no-distance"):
        read_catalogue(samples / "BAT105.fits")
    reading = read_catalogue(samples / "BAT105.fits", SKIP, need_flux=True)
    assert (reading.rows_read, reading.left_out) == (1632, {"without a distance": 665})
    table = Table.read(samples / "BAT105.fits")
    table = table[table["REDSHIF"] > 0]
    assert_array_equal(np.float32(reading.sample.ra_deg), table["RA"])
    assert_array_equal(np.float32(reading.sample.flux), table["FLUX"])
    assert_allclose(reading.sample.distance_mpc, table["REDSHIF"] * 299792.458 / 70, rtol=1e-6)


def test_3lac(samples):
    reading = read_catalogue(samples / "3lac_high.tsv", SKIP)
    assert (reading.rows_read, len(reading.sample)) == (1591, 855)
    assert_allclose(reading.sample.distance_mpc[0], 1.106 * 299792.458 / 70, rtol=1e-12)


@pytest.mark.parametrize("name", ["events_9.txt", "crpropa_event3d.txt"])
def test_crpropa_output_is_not_taken_for_measured_events(samples, name):
    with pytest.raises(UhecrfitError, match="CRPropa"):
        read_events(samples / name)


@pytest.mark.parametrize(
    ("pattern", "name", "count"), [("TAdata*", "ta2014", 72), ("AugerApJS*", "auger2022", 2635)]
)
def test_published_lists_need_no_options(mirror, pattern, name, count):
    reading = read_events(next(mirror.glob(pattern)), observatory=load_observatory(name))
    assert (len(reading.sample), reading.left_out, reading.warnings) == (count, {}, [])
    assert reading.sample.ra_deg.max() < 360


def test_2mrs_has_latitude_before_longitude(mirror):
    path = mirror / "2MRS_group_member_catalog.dat"
    columns = {"glon": "long[deg]", "glat": "lat[deg]"}
    options = CatalogueOptions(columns=columns, skip_no_distance=True)
    catalogue = read_catalogue(path, options, need_flux=True).sample
    # The designation is the position: 02h48m52.98s +53°02′14.3″.
    assert catalogue.names[0].startswith("024852")
    assert_allclose([catalogue.ra_deg[0], catalogue.dec_deg[0]], [42.2208, 53.0373], atol=1e-3)
