"""The named spectrum and mass moments, and a user's own files."""

import numpy as np
import pytest
from astropy.table import Table

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.composition import load_masses, load_spectrum

SPECTRUM = """low_eev,high_eev,intensity,intensity_error
5,10,0.125,0.004
10,20,0.02,0.001
20,40,0.002,0.0002
40,80,0.0001,0.00005
"""
MOMENTS = """energy_eev,mean_ln_a,mean_ln_a_error,mean_ln_a_systematic,\
var_ln_a,var_ln_a_error,var_ln_a_systematic
8,1.4,0.1,0.3,0.4,0.3,0.5
12,1.6,0.1,0.3,-0.1,0.4,0.5
30,2.3,0.2,0.35,0.6,0.6,0
"""


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def test_auger2021_has_five_bins_below_32_eev(mirror):
    spectrum = load_spectrum("auger2021", mirror)
    fitted, overlapping = spectrum.fitted(32.0)
    assert (len(spectrum), len(fitted), overlapping) == (32, 5, 7)
    assert np.log10(fitted.energy_eev) + 18 == pytest.approx([19.05, 19.15, 19.25, 19.35, 19.45])
    assert (fitted.intensity[0], fitted.error[0]) == pytest.approx((3.79e-2, 0.05e-2))
    assert spectrum.error[-1] == pytest.approx(1.45e-6)
    as_a_file = load_spectrum(mirror / "spectrum_combined.txt")
    assert np.array_equal(as_a_file.intensity, spectrum.intensity)


@pytest.mark.parametrize(
    ("name", "last_mean"),
    [("auger2019_sibyll", 3.4), ("auger2019_epos", 3.0), ("auger2019_qgsjet", 2.14)],
)
def test_each_hadronic_model_is_its_own_block(name, last_mean, mirror, caplog):
    moments = load_masses(name, mirror)
    assert (len(moments), len(moments.fitted()), moments.mean[-1]) == (25, 7, last_mean)
    assert ("cannot describe" in caplog.text) == (name == "auger2019_qgsjet")


def test_the_errors_of_the_moments_are_the_means_of_their_sides(mirror):
    last = load_masses("auger2019_epos", mirror).select(-1)
    found = [last.mean_error, last.mean_systematic, last.variance_error, last.variance_systematic]
    assert found == pytest.approx([0.21, 0.365, 0.395, 0.325])
    assert (last.energy_eev, last.variance) == pytest.approx((10**1.73, 0.25))


@pytest.mark.parametrize(
    "content",
    [
        SPECTRUM,
        SPECTRUM.replace("\n", "\r\n").encode("utf-16"),
        "\ufeff" + SPECTRUM.replace(",", ";").replace(".", ","),
        "My spectrum, 2024\n\n# " + SPECTRUM.replace(",", "  ") + "\n# the end\n",
        "# Größe\n".encode("cp1252") + SPECTRUM.replace(",", "\t").upper().encode(),
        SPECTRUM.replace("error\n", "error\nEeV,EEV,1/(EeV km2 sr yr),-\n"),
        SPECTRUM.replace(",", " ").replace("intensity ", "intensity[1 / (EeV km2 sr yr)] "),
        "\n".join([SPECTRUM.splitlines()[0], *SPECTRUM.splitlines()[:0:-1]]),
    ],
)
def test_a_spectrum_reads_alike_however_it_was_saved(content, saved):
    spectrum = load_spectrum(saved(content))
    assert list(spectrum.low_eev) == [5, 10, 20, 40]
    assert list(spectrum.intensity) == [0.125, 0.02, 0.002, 0.0001]
    assert list(spectrum.error) == [0.004, 0.001, 0.0002, 0.00005]
    assert [len(spectrum.fitted(threshold)[0]) for threshold in (15, 39, 40)] == [0, 1, 2]
    assert spectrum.fitted(39)[1] == 2


def test_units_are_honoured_in_ecsv_and_in_headings(tmp_path, saved):
    unit, per_eev = "1 / (eV m2 s sr)", 0.02 / (1e18 * 1e6 * 3.155_76e7)
    columns = {"low_eev": [1e19], "high_eev": [2e4], "intensity": [per_eev]}
    units = {"low_eev": "eV", "high_eev": "PeV", "intensity": unit}
    Table(columns | {"intensity_error": [per_eev / 10]}, units=units).write(tmp_path / "a.ecsv")
    header = f"low_eev [eV] high_eev (PeV) intensity [{unit}] intensity_error"
    for path in (tmp_path / "a.ecsv", saved(f"{header}\n1e19 2e4 {per_eev} {per_eev / 10}")):
        spectrum = load_spectrum(path)
        found = [spectrum.low_eev, spectrum.high_eev, spectrum.intensity, spectrum.error]
        assert np.ravel(found) == pytest.approx([10, 20, 0.02, 0.002])


def test_a_row_that_is_commented_out_is_pointed_out(saved, caplog):
    assert len(load_spectrum(saved(SPECTRUM.replace("\n40,", "\n#40,")))) == 3
    assert "line 5: this looks like a row" in caplog.text


def test_a_users_moments(saved, caplog):
    moments = load_masses(saved(MOMENTS)).fitted()
    assert list(moments.energy_eev) == [12, 30]
    assert list(moments.variance) == [-0.1, 0.6]
    assert list(moments.mean_systematic) == [0.3, 0.35]
    assert not caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty or holds no table"),
        (SPECTRUM.splitlines()[0], "no rows"),
        (b"PK\x03\x04\0\0workbook", "starts as a workbook, but is truncated"),
        (
            "# %ECSV 1.0\n# ---\nlow_eev high_eev\n1 2\n",
            "starts as ECSV, but is truncated or damaged",
        ),
        (SPECTRUM.replace("intensity_error", "other"), "'other'.*intensity_error=NAME"),
        (SPECTRUM.replace("intensity_error", "J"), "could each be intensity"),
        (SPECTRUM.replace("_error", "_error_low"), "intensity_error_up=NAME"),
        (SPECTRUM.replace("0.02,", ","), "line 3, column 'intensity': an empty cell"),
        (SPECTRUM.replace("0.02,", "nan,"), "line 3.*'nan' is a missing value"),
        (SPECTRUM.replace("0.02,", "1e999,"), "line 3.*not finite"),
        (SPECTRUM.replace("\n10,", "\n#DIV/0!,"), "line 3.*'#DIV/0!' is not a number"),
        (SPECTRUM.replace("0.02,", ""), "line 3: '10,20,0.001' has 3 cells"),
        (SPECTRUM + "Total,150,0.1471,0.005\n", "line 6.*row of totals"),
        ("bin,low_eev,high_eev,J,J_up,J_low\nSum,75,150,.1,.01,.01\n", "line 2.*row of totals"),
        (
            "low_eev[PeV];high_eev[PeV];J;intensity_error\n10,000;20,000;2e-2;1e-3\n",
            "line 2.*'10,000' leaves the decimal mark in doubt.*--decimal spectrum=,",
        ),
        (
            SPECTRUM.replace("low_eev", "low_eev [PeV]").replace("error\n", "error\nEeV,EeV,,\n"),
            "name says PeV, and the header says EeV",
        ),
        (SPECTRUM.replace("0.02,", "-0.02,"), "line 3.*negative"),
        (SPECTRUM.replace(",0.001", ",0"), "line 3.*zero"),
        (SPECTRUM.replace("10,20", "20,10"), "line 3.*lower edge"),
        (SPECTRUM.replace("20,40", "15,40"), "line 4.*overlaps"),
        (SPECTRUM.replace("40,80", "4e19,8e19"), "line 5.*in EeV"),
        (SPECTRUM.replace("low_eev", "low_eev [km]"), "'km' cannot be turned into EeV"),
        (SPECTRUM.replace("intensity,", "intensity [1/(eV km2 sr yr)],"), "times that of cosmic"),
        (
            "logE halfwidth J J_low J_up\n"
            "19.05 .05 .04 .03 .05\n19.15 .05 .02 .01 .03\n19.25 .05 .01 .009 .02",
            "ends of an interval",
        ),
    ],
)
def test_a_faulty_spectrum_is_refused_by_its_place(content, message, saved):
    with pytest.raises(UhecrfitError, match=rf"table\.csv.*{message}"):
        load_spectrum(saved(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SPECTRUM, "'intensity_error'.*masses.mean_ln_a=NAME"),
        (MOMENTS.replace("var_ln_a_systematic", "other"), "var_ln_a_systematic=NAME.*of zeros"),
        (MOMENTS.replace("\n30,", "\n12,"), "line 4.*twice"),
        (MOMENTS.replace("2.3", "780"), "line 4.*no mean of ln A"),
        (MOMENTS.replace("0.35", "-0.35"), "line 4.*positive size"),
        (MOMENTS.replace("energy_eev", "log10_energy"), r"neither log10\(E / eV\) nor"),
        (MOMENTS.replace("energy_eev", "energy_eev [PeV]"), "no row from 10 EeV"),
    ],
)
def test_faulty_moments_are_refused_by_their_place(content, message, saved):
    with pytest.raises(UhecrfitError, match=rf"table\.csv.*{message}"):
        load_masses(saved(content))


def test_an_unknown_name_lists_the_choices_and_a_missing_download_is_named(tmp_path):
    with pytest.raises(UhecrfitError, match=r"auger2019 is neither.*auger2019_epos"):
        load_masses("auger2019")
    with pytest.raises(UhecrfitError, match=r"spectrum_combined\.txt.*Save https://"):
        load_spectrum("auger2021", tmp_path)


def test_a_unit_of_energy_above_a_logarithm_is_that_of_its_argument(saved):
    text = "log10_energy [{}],half_width,intensity,intensity_error\n{},0.05,0.035,0.001\n"
    for unit, value in (("eV", 19.05), ("EeV", 1.05), ("log10(eV)", 19.05), ("dex(PeV)", 4.05)):
        assert load_spectrum(saved(text.format(unit, value))).low_eev == pytest.approx([10])
    with pytest.raises(UhecrfitError, match=r"line 2.*is outside"):
        load_spectrum(saved(text.format("EeV", 19.05)))
