"""Invented files, each after a real one that is easily misread, with its right answer."""

import re
import warnings

import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table
from numpy.testing import assert_allclose

from support import ROOT

FAULTS = ROOT / "tests" / "data" / "faults"
ALL, WITHOUT_BB2 = ["Aa1", "Bb2", "Cc3", "Dd4", "Ee5"], ["Aa1", "Cc3", "Dd4", "Ee5"]
MPC = [4, 10, 15.9, 25.1, 39.8]
MPC_WITHOUT_BB2 = [4, 15.9, 25.1, 39.8]
HUBBLE_MPC = 299792.458 / 70


@pytest.mark.parametrize(
    ("file", "flags", "names", "distances", "remark"),
    [
        ("paren_name_complete.dat", "", ALL, [3.98, 10, 15.85, 25.12, 39.81], "'D' is the dist"),
        ("null_marker_by_value.mrt", "--skip-no-distance", WITHOUT_BB2, MPC_WITHOUT_BB2, "out: 1"),
        ("dash_for_null.mrt", "--skip-no-distance", WITHOUT_BB2, MPC_WITHOUT_BB2, "out: 1"),
        ("unused_column_overflows.mrt", "", ALL, MPC, "Not used: 'Idx'"),
        ("ipac_table.tbl", "", ALL, MPC, "IPAC"),
        ("separation_called_distance.txt", "", ALL, [20, 30, 40, 50, 60], "'Velocity' is the"),
        ("skycoord_column.ecsv", "", list("abcd"), [3.8, 30, 100, 55], "'coord.ra' is the right"),
        (
            "blank_flux.csv",
            "--weights flux --min-flux 0.1",
            WITHOUT_BB2,
            MPC_WITHOUT_BB2,
            "Left out: 1 without a flux",
        ),
        (
            "blank_row_skipped.csv",
            "--skip-no-distance",
            WITHOUT_BB2,
            [z * HUBBLE_MPC for z in (0.004, 0.011, 0.020, 0.031)],
            "Left out: 1 without a distance",
        ),
        (
            "unit_in_name.tsv",
            "--column glon=long --column glat=lat",
            ALL,
            [10 ** (mu / 5 - 5) for mu in (28, 30, 31, 32, 33)],
            "'long[deg]' is the Galactic longitude",
        ),
        (
            "kpc_with_modulus.csv",
            "--max-distance 1000 --unit distance=kpc",
            [*ALL, "Ff6"],
            [0.50119, 0.63096, 0.79433, 0.95499, 1.99526, 3.16228],
            "in kpc",
        ),
    ],
)
def test_catalogues_that_are_read(check, file, flags, names, distances, remark):
    table, err = check("catalogue", FAULTS / file, flags)
    assert table["name"].tolist() == names
    assert_allclose(table["distance_mpc"], distances, rtol=1e-11)
    assert remark in err
    assert "Warning" not in err


@pytest.mark.parametrize(
    ("file", "flags", "words"),
    [
        ("shifted_header.dat", "--weights flux", ["9 names", "8 fields", "'(m-M)'"]),
        ("kpc_with_modulus.csv", "--max-distance 1000", ["1000 times", "moduli", "distance=kpc"]),
        ("null_marker_by_value.mrt", "", ["line 14", "--skip-no-distance"]),
        ("two_tables.fits", "--table FIELDS", ["no column", "'Radius'"]),
        ("two_tables.fits", "--table 3", ["no tables called '3'", "1 ('SOURCES'), 2 ('FIELDS')"]),
        ("ipac_table.tbl", "--table 2", ["no tables called '2'"]),
    ],
)
def test_catalogues_that_are_refused(check, file, flags, words):
    table, err = check("catalogue", FAULTS / file, flags)
    assert table is None
    assert [word for word in words if word not in err] == []


@pytest.mark.parametrize("form", ["ascii.mrt", "ascii.ecsv", "fits", "votable"])
def test_the_separation_is_no_distance_in_any_format(check, tmp_path, form):
    table = Table.read(FAULTS / "separation_called_distance.txt", format="ascii.csv", delimiter="|")
    with warnings.catch_warnings(action="ignore"):
        table.write(tmp_path / "table", format=form)
    assert check("catalogue", tmp_path / "table")[0]["distance_mpc"].tolist() == [
        20,
        30,
        40,
        50,
        60,
    ]


def test_fk4_is_converted(check):
    table, err = check("catalogue", FAULTS / "fk4_without_equinox.fits")
    stored = Table.read(FAULTS / "fk4_without_equinox.fits")
    expected = SkyCoord(stored["ra"], stored["dec"], frame="fk4").icrs
    assert SkyCoord(table["ra"], table["dec"], unit="deg").separation(expected).deg.max() < 1e-6
    assert "converted from FK4 at equinox B1950 to ICRS" in err


@pytest.mark.parametrize("flags", ["", "--table 1", "--table catalogue=sources"])
def test_the_only_table_with_distances_is_read(check, flags):
    table, err = check("catalogue", FAULTS / "two_tables.fits", flags)
    redshifts = Table.read(FAULTS / "two_tables.fits", hdu="SOURCES")["Redshift"]
    assert table["name"].tolist() == ALL
    assert_allclose(table["distance_mpc"], redshifts * HUBBLE_MPC, rtol=1e-12)
    assert "Table 1 ('SOURCES') is read, and not 2 ('FIELDS')" in err


def test_positions_of_the_skycoord_and_of_the_rows_that_are_kept(check):
    table, _ = check("catalogue", FAULTS / "skycoord_column.ecsv")
    assert list(table["ra", "dec"].iterrows()) == [(201.4, -43), (10, -25), (50, 10), (300, -60)]
    table, _ = check("catalogue", FAULTS / "blank_row_skipped.csv", "--skip-no-distance")
    assert_allclose(table["ra"], [10.5, 150.75, 201.1, 290.4], rtol=1e-12)
    assert_allclose(table["dec"], [-20.1, -45.6, 12.9, -0.3], rtol=1e-12)


def test_columns_by_number_under_a_commented_description(check):
    flags = "--observatory ta2014 --column ra=3 --column dec=4 --column energy=2"
    table, err = check("events", FAULTS / "commented_description.txt", flags)
    assert (len(table), tuple(table[0])) == (5, (10.5, 20.1, 61))
    assert "no header" in err


def test_declinations_that_are_all_zero(check):
    table, err = check("events", FAULTS / "zero_declinations.csv", "--observatory auger2014")
    assert len(table) == 5
    assert "Warning:" in err and "every declination is 0" in err


@pytest.mark.parametrize(
    ("kind", "errors"),
    [
        ("spectrum", {"intensity_error": [0.001, 0.0006, 0.0003, 0.00015, 2e-7]}),
        ("masses", {"mean_ln_a_systematic": 0.3, "var_ln_a_systematic": 0.4}),
    ],
)
def test_the_ends_of_intervals(check, kind, errors):
    path = FAULTS / f"{kind}_interval_ends.csv"
    table, err = check(kind, path)
    assert table is None
    assert "as the ends of an interval do" in err
    table, _ = check(kind, path, " ".join(re.findall(r"--unit \S+", err)))
    for name, sizes in errors.items():
        assert_allclose(table[name], sizes)


def test_a_spectrum_with_other_headings(check):
    table, _ = check("spectrum", FAULTS / "spectrum_other_headings.txt")
    assert_allclose((table["low_eev"] * table["high_eev"]) ** 0.5, [11.22, 14.13, 17.78], atol=5e-3)
    assert_allclose(table["intensity"], [0.040, 0.021, 0.011])
    assert_allclose(table["intensity_error"], [1.05e-3, 7.1e-4, 4.1e-4])


@pytest.mark.parametrize("flags", ["", "--column distance=mu_group"])
def test_moduli_that_are_named_as_distances(check, flags):
    path, advice = FAULTS / "modulus_named_as_distance.csv", "--column catalogue.modulus=mu_group"
    table, err = check("catalogue", path, flags)
    assert table is None
    assert advice in err
    table, _ = check("catalogue", path, advice)
    assert_allclose(table["distance_mpc"], [3.981, 10, 19.95, 39.81, 100], rtol=2e-4)


def test_moduli_under_a_name_that_says_nothing(check, saved):
    text = (FAULTS / "modulus_named_as_distance.csv").read_text().replace("mu_group", "q")
    assert "look like distance moduli" in check("catalogue", saved(text), "--column distance=q")[1]
    settled = check("catalogue", saved(text), "--column distance=q --unit distance=Mpc")
    assert "Warning" not in settled[1]


@pytest.mark.parametrize(
    ("file", "numbers", "refusal"),
    [
        ("hash_is_first_column.dat", (4, 5, 6), "If # is the first column's name"),
        ("comment_taken_for_units.txt", (3, 4, 2), "has no header"),
    ],
)
def test_events_whose_columns_must_be_given_by_number(check, file, numbers, refusal):
    table, err = check("events", FAULTS / file)
    assert table is None
    assert refusal in err
    assert "=NUMBER" in err
    flags = "--column ra={} --column dec={} --column energy={}".format(*numbers)
    table, _ = check("events", FAULTS / file, flags)
    assert list(map(tuple, table)) == [(120.25, -12.5, 61.5), (33.75, 41, 74), (280.1, 5.25, 58.2)]


@pytest.mark.parametrize(
    ("headings", "cells", "distance_mpc"),
    [
        ("zhel", "0.01", 0.01 * HUBBLE_MPC),
        ("zhel,z_cmb", "0.01,0.011", 0.011 * HUBBLE_MPC),
        ("zcmb,z", "0.011,0.01", 0.01 * HUBBLE_MPC),
        ("zcmb,mod0", "0.011,33", 39.8107),
    ],
)
def test_redshifts_in_a_named_frame(check, saved, headings, cells, distance_mpc):
    table, _ = check("catalogue", saved(f"ra,dec,{headings}\n100,0,{cells}\n"))
    assert_allclose(table["distance_mpc"], distance_mpc, rtol=1e-5)


def test_units_are_printed_as_they_are_spelt(check, saved):
    assert "in EeV." in check("events", saved("ra,dec,energy_eev\n100,0,60\n"))[1]
    assert "in log10(EeV)." in check("events", saved("ra,dec,lg(E/EEV)\n100,0,1.8\n"))[1]
    assert "in Mpc." in check("catalogue", saved("ra,dec,distance_mpc\n100,0,4\n"))[1]


def test_logarithms_in_a_list_under_the_name_energy_eev(check, saved):
    path = saved("ra,dec,energy_eev\n100,0,19.8\n200,5,20.1\n")
    assert "look like log10(E/eV)" in check("events", path)[1]
    assert "Warning" not in check("events", path, "--unit energy=EeV")[1]
