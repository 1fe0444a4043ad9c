"""One invented spectrum and one table of masses, in the forms that are published."""

import re
import shlex

import numpy as np
import pytest
import yaml
from astropy.table import Table
from numpy.testing import assert_allclose

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.composition import load_masses, load_spectrum, read_masses, read_spectrum
from uhecrfit.io.readers.options import MassesOptions, SpectrumOptions

LG = np.array([19.05, 19.15, 19.25, 19.35])
EV, EEV = 10**LG, 10 ** (LG - 18)
LOW, HIGH = EEV / 10**0.05, EEV * 10**0.05
# Per EeV km² sr yr. The errors' sides average 3% of it.
J = np.array([0.04, 0.02, 0.01, 0.005])
DOWN, UP, ERROR = 0.02 * J, 0.04 * J, 0.03 * J
# Per eV m² sr s.
SI = J / (1e18 * 1e6 * 365.25 * 86400)
EDGES = {"low_eev": LOW, "high_eev": HIGH}
PLAIN = {"intensity": J, "intensity_error": ERROR}

MEAN, VARIANCE = np.array([1.5, 1.8, 2.0, 2.4]), np.array([0.9, 0.2, -0.1, 0.3])
MASSES = {
    "energy_eev": EEV,
    "mean_ln_a": MEAN,
    "mean_ln_a_error": 0.05 * MEAN,
    "mean_ln_a_systematic": np.full(4, 0.3),
    "var_ln_a": VARIANCE,
    "var_ln_a_error": np.full(4, 0.4),
    "var_ln_a_systematic": np.full(4, 0.5),
}


def csv(columns):
    rows = zip(*columns.values(), strict=True)
    return "\n".join(";".join(map(str, row)) for row in [list(columns), *rows]) + "\n"


def with_errors(name, values):
    return {name: values, "err": 0.03 * values}


def masses(*dropped, **changes):
    return {name: one for name, one in MASSES.items() if name not in dropped} | changes


def assert_is_the_spectrum(table):
    assert table.colnames == [*EDGES, *PLAIN]
    for name, values in (EDGES | PLAIN).items():
        assert_allclose(table[name], values, rtol=1e-5, err_msg=name)


def assert_are_the_masses(table):
    assert table.colnames == list(MASSES)
    for name, values in MASSES.items():
        assert_allclose(table[name], values, rtol=1e-6, err_msg=name)


ENERGIES = [
    {"E": EEV},
    {"Energy (eV)": EV},
    {"E_GeV": EV / 1e9},
    {"lgE": LG},
    {"log10(E/GeV)": LG - 9},
    {"log(E/EeV)": LG - 18},
    {"<lg(E/eV)>": LG},
    {r"$\log_{10}(E/\mathrm{eV})$": LG},
    {"lgE_min": LG - 0.05, "lgE_max": LG + 0.05},
    {"E [GeV]": EV / 1e9, "E [GeV] LOW": LOW * 1e9, "E [GeV] HIGH": HIGH * 1e9},
    {"e_min [TeV]": LOW * 1e6, "e_max [TeV]": HIGH * 1e6},
]


@pytest.mark.parametrize("energies", ENERGIES, ids=lambda one: next(iter(one)))
def test_energies_in_any_form(check, saved, energies):
    table, err = check("spectrum", saved(csv(energies | PLAIN)))
    assert_is_the_spectrum(table)
    assert "Warning" not in err
    assert_are_the_masses(check("masses", saved(csv(energies | masses("energy_eev"))))[0])


@pytest.mark.parametrize(
    "columns",
    [
        with_errors("J(E) [eV^-1 m^-2 s^-1 sr^-1]", SI),
        with_errors("Flux [(m^2 s sr GeV)^-1]", SI * 1e9),
        with_errors("dN/dE [/cm2/s/sr/GeV]", SI * 1e5),
        with_errors("flux (km⁻² sr⁻¹ year⁻¹ eV⁻¹)", J / 1e18),
        with_errors("E*J", EEV * J),
        with_errors("E·J [m-2 sr-1 s-1]", EV * SI),
        with_errors("E²J [GeV cm-2 s-1 sr-1]", EV**2 * SI / 1e13),
        with_errors("e2dnde [erg / (cm2 s sr)]", EV**2 * SI * 1.602176634e-16),
        with_errors("E^3 J(E) [eV^{2} km^{-2} sr^{-1} yr^{-1}]", EV**3 * J / 1e18),
        with_errors("J*E^3 [10^24 eV^2 m^-2 s^-1 sr^-1]", EV**3 * SI / 1e24),
        with_errors("flux [EeV2/(km2 sr yr)]", EEV**3 * J),
        with_errors("E^2.6 J [GeV^1.6 m^-2 s^-1 sr^-1]", (EV / 1e9) ** 2.6 * SI * 1e9),
        {"E3J": EEV**3 * J, "E3J_err": EEV**3 * ERROR, "J": J, "J_err": ERROR},
        {"J": J, "stat -": -DOWN, "stat +": UP, "sys -": -J / 5, "sys +": J / 5},
        {"J": J, "e_J": DOWN, "E_J": UP},
        {"J": J, "e_J": ERROR},
        {"J": J, "sigma_stat_low": DOWN, "sigma_stat_up": UP, "sigma_sys": J / 5},
        {"dnde": J, "dnde_errn": DOWN, "dnde_errp": UP},
        {"J": J, "J_min": J - DOWN, "J_max": J + UP},
        {"J": J, "J_err [%]": [3] * 4},
        {"J": J, "stat-": ["-2%"] * 4, "stat+": ["4%"] * 4},
        {"J": J, "dJ [1/(eV m2 sr s)]": 0.03 * SI},
        {"log10(J)": np.log10(J), "err_lo": [-np.log10(0.98)] * 4, "err_hi": [np.log10(1.04)] * 4},
    ],
    ids=lambda one: " ".join(one),
)
def test_intensities_and_errors_in_any_form(check, saved, columns):
    table, err = check("spectrum", saved(csv({"lgE": LG} | columns)))
    assert table is not None, err
    assert_is_the_spectrum(table)
    assert "Warning" not in err


def test_errors_follow_the_intensity_that_is_chosen(check, saved):
    columns = {"E": EEV, "E3J": EEV**3 * J, "E3J_err": EEV**3 * ERROR, "J": 2 * J, "J_err": J}
    assert_is_the_spectrum(check("spectrum", saved(csv(columns)), "--column intensity=E3J")[0])


@pytest.mark.parametrize(
    "names",
    [
        "<lnA>;lnA_stat;lnA_sys;V(lnA);V(lnA) stat;V(lnA) syst",
        "lnA;e_lnA;lnA (sys);Var(ln A);Var_err;Var_sys_err",
        "lnA (EPOS);dlnA;sys_lnA;σ²(lnA);stat_var;variance_systematic",
    ],
)
def test_masses_under_other_headings(check, saved, names):
    columns = dict(zip(["E", *names.split(";")], MASSES.values(), strict=True))
    assert_are_the_masses(check("masses", saved(csv(columns)))[0])


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "vot", "h5", "ipac", "xlsx", "csv"])
@pytest.mark.parametrize("kind", ["spectrum", "masses"])
def test_the_formats_of_event_lists(check, tmp_path, kind, suffix):
    spectrum = {"E": EV, "J": J / 1e18, "J_err": ERROR / 1e18}
    units = {"E": "eV", "J": "1/(eV km2 sr yr)"}
    table = Table(spectrum, units=units) if kind == "spectrum" else Table(MASSES)
    path = tmp_path / f"table.{suffix}"
    if suffix in ("xlsx", "csv"):
        frame = table.to_pandas().rename(columns={n: f"{n} [{u}]" for n, u in units.items()})
        frame.to_excel(path, index=False) if suffix == "xlsx" else frame.to_csv(path, index=False)
    else:
        formats = {"vot": {"format": "votable"}, "ipac": {"format": "ascii.ipac"}}
        formats["h5"] = {"path": "data", "serialize_meta": True}
        table.write(path, **formats.get(suffix, {}))
    {"spectrum": assert_is_the_spectrum, "masses": assert_are_the_masses}[kind](
        check(kind, path)[0]
    )


def test_a_row_of_units_between_spaces(check, saved):
    rows = csv({"E": EV, "J": SI, "dJ": 0.03 * SI}).replace(";", " ").partition("\n")[2]
    text = "# E J dJ\n# [eV] [m-2 s-1 sr-1 eV-1] [m-2 s-1 sr-1 eV-1]\n" + rows
    assert_is_the_spectrum(check("spectrum", saved(text))[0])


def test_names_with_spaces_above_rows_with_single_spaces(check, saved):
    rows = csv({"E": EV, "J": EV**3 * SI, "dJ": 0.03 * EV**3 * SI}).partition("\n")[2]
    text = "# E (eV)   E^3 J (eV^2/m^2/s/sr)   error\n" + rows.replace(";", " ")
    assert_is_the_spectrum(check("spectrum", saved(text))[0])


def test_a_table_without_a_header(check, saved):
    path = saved(csv({"lgE": LG} | PLAIN).partition("\n")[2])
    assert "has no header" in check("spectrum", path)[1]
    flags = "--column energy=1 --column intensity=2 --column intensity_error=3"
    assert_is_the_spectrum(check("spectrum", path, f"{flags} --unit energy=log10eV")[0])


def ends(role, values, size):
    return {f"{role}_low": values - size, f"{role}_up": values + size}


ADVICE = re.compile(r"(--[a-z]+ (?:'[^']*'|\S+)) \(config: (\w+_options: \{.*?\})\)")
REFUSED_UNTIL_SETTLED = {
    "logarithms as edges": {"low_eev": LG - 0.05, "high_eev": LG + 0.05} | PLAIN,
    "logarithms as centres": {"energy_eev": LG} | PLAIN,
    "logarithms of GeV": {"E": LG - 9} | PLAIN,
    "a bare logarithm of GeV": {"lgE": LG - 9} | PLAIN,
    "eV": {"Emin": LOW * 1e18, "Emax": HIGH * 1e18} | PLAIN,
    "GeV": {"E": EV / 1e9} | PLAIN,
    "a half-width without a unit": {"E": EEV, "half_width": [0.05] * 4} | PLAIN,
    "whole widths": {"lgE": LG, "half_width": [0.1] * 4} | PLAIN,
    "SI": EDGES | with_errors("J", SI),
    "E J called J": EDGES | with_errors("intensity", EEV * J),
    "E3 J in eV": EDGES | with_errors("E3J", EV**3 * SI),
    "a factor in the name": EDGES | with_errors("E3J/10^24", EV**3 * SI / 1e24),
    "a factor on J": EDGES | with_errors("J x 1e30", SI * 1e30),
    "sizes that are called ends": EDGES | {"J": J, "J_min": DOWN, "J_max": UP},
    "per decade": EDGES | with_errors("flux (dN/dlgE)", np.log(10) * EEV * J),
    "percentages": EDGES | {"J": J, "J_err": [3] * 4},
    "percentages of E3 J": EDGES | {"E3J [eV2/(m2 s sr)]": EV**3 * SI, "err": [3] * 4},
    "ends": EDGES | {"J": J, "J_low": J - DOWN, "J_up": J + UP},
    "masses at logarithms": masses(energy_eev=LG),
    "masses with percentages": masses(mean_ln_a_error=[5] * 4),
    "masses with ends": masses("var_ln_a_error") | ends("var_ln_a_error", VARIANCE, 0.4),
}


@pytest.mark.parametrize("case", REFUSED_UNTIL_SETTLED)
def test_an_ambiguous_form_is_refused_and_the_first_advice_mends_it(check, saved, case):
    kind = "masses" if "masses" in case else "spectrum"
    path = saved(csv(REFUSED_UNTIL_SETTLED[case]))
    table, message = check(kind, path)
    assert table is None
    flag, key = ADVICE.search(message).groups()
    table, message = check(kind, path, flag)
    assert "Warning" not in message
    options = yaml.safe_load(key)[f"{kind}_options"]
    if kind == "spectrum":
        assert_is_the_spectrum(table)
        assert_allclose(load_spectrum(path, None, SpectrumOptions(**options)).error, ERROR, 1e-5)
    else:
        assert_are_the_masses(table)
        assert_allclose(load_masses(path, None, MassesOptions(**options)).energy_eev, EEV)


def test_signed_bounds_of_a_variance_near_zero(check, saved):
    sides = {"var_ln_a_error_low": [-0.35] * 4, "var_ln_a_error_up": [0.45] * 4}
    assert_are_the_masses(check("masses", saved(csv(masses("var_ln_a_error") | sides)))[0])
    # Only if every variance lies between them may they be ends too.
    path = saved(csv(masses("var_ln_a_error", var_ln_a=[0.1, 0.2, 0, 0.3]) | sides))
    assert "as the ends of an interval do" in check("masses", path)[1]
    table, _ = check("masses", path, "--unit var_ln_a_error=sizes")
    assert_allclose(table["var_ln_a_error"], 0.4)


@pytest.mark.parametrize(
    ("kind", "columns", "flags", "message"),
    [
        ("masses", masses(mean_ln_a=[1, 2, 3, 5]), "", "line 5.*'5' is no mean of ln A"),
        ("masses", masses(mean_ln_a=[-7.5, 2, 3, 3]), "", "line 2.*'-7.5' is no mean of ln A"),
        ("masses", masses(var_ln_a=[0, 7.5, 0, 0]), "", "line 3.*no variance of ln A"),
        ("masses", masses(mean_ln_a=[750] * 4), "", "look like depths Xmax"),
        ("masses", masses(var_ln_a_systematic=[45] * 4), "", "var_ln_a_systematic=percent"),
        ("masses", masses("var_ln_a"), "", "needs both the mean and the variance"),
        ("masses", MASSES, "--unit mean_ln_a=g/cm2", "has no unit, but this has 'g/cm2'"),
        ("masses", MASSES, "--unit mean_ln_a_error=ends", "take two columns"),
        ("masses", MASSES, "--threshold 10", "only to `check events`"),
        ("spectrum", EDGES | {"J": J, "J_err": [0.03] * 4}, "", "too large.*fraction"),
        ("spectrum", EDGES | with_errors("E3J [1/(eV m2 s sr)]", SI), "", "name says E³J"),
        ("spectrum", EDGES | with_errors("J [1/(eV m2 s)]", SI), "", "not that of an intensity"),
        ("spectrum", EDGES | with_errors("J(>E)", EEV * J / 2), "", "integral spectrum"),
        ("spectrum", EDGES | with_errors("J", np.log10(J)), "", "holds logarithms"),
        ("spectrum", {"E": EEV[:1], "J": J[:1], "dJ": ERROR[:1]}, "", "half_width=NAME"),
        ("spectrum", {"E": EEV, "E_low": EEV - LOW, "E_up": HIGH - EEV} | PLAIN, "", "energy=NAME"),
        ("spectrum", EDGES | PLAIN | {"J_low": DOWN, "J_up": UP}, "", "two sides have columns"),
        ("spectrum", EDGES | {"J": J, "J_low": DOWN, "J_up": -UP}, "", "'J_up'.*negative"),
        (
            "spectrum",
            EDGES | {"J": J, "J_low": DOWN, "J_up": UP},
            "--unit intensity_error=ends",
            "below the intensity",
        ),
        ("spectrum", EDGES | PLAIN, "--column ra=1", "for spectrum: energy, low, high"),
        ("spectrum", EDGES | PLAIN, "--table masses=2", "put spectrum before"),
    ],
)
def test_refusals(check, saved, kind, columns, flags, message):
    table, err = check(kind, saved(csv(columns)), flags)
    assert table is None
    assert re.search(message, err), err


@pytest.mark.parametrize(
    ("kind", "columns", "flags", "warning"),
    [
        ("masses", masses(mean_ln_a=[1, 2, 3, 4.75]), "", "line 5.*over twice its error"),
        ("masses", masses(mean_ln_a_error=[0.1, 0.1, 0.1, 8]), "", "line 5.*too large"),
        ("masses", masses("var_ln_a", sigma_lnA=MEAN), "--column var_ln_a=sigma_lnA", "deviation"),
        ("spectrum", EDGES | with_errors("J [1/(EeV km2 sr yr)]", 6 * J), "", "times that of"),
        ("spectrum", EDGES | {"E": (LOW + HIGH) / 2} | PLAIN, "", "not its bin's centre in log E"),
        ("spectrum", {"lgE": [19.05, 19.15, 19.25, 19.45]} | PLAIN, "", "unevenly spaced"),
        ("spectrum", {"E [PeV]": EEV} | PLAIN, "", "no bin from 10 EeV"),
    ],
)
def test_warnings(check, saved, kind, columns, flags, warning):
    table, err = check(kind, saved(csv(columns)), flags)
    assert len(table) == 4
    assert re.search(f"Warning: .*{warning}", err), err


def test_rounded_centres_keep_their_place_and_their_bins(saved):
    spectrum = load_spectrum(saved(csv({"E": [11.2, 14.1, 17.8, 22.4]} | PLAIN)))
    assert_allclose(spectrum.energy_eev, [11.2, 14.1, 17.8, 22.4])
    assert [len(spectrum.fitted(threshold)[0]) for threshold in (25, 25.12)] == [3, 4]


def test_an_empty_bin_without_an_error_is_left_out_and_counted(saved):
    keep = np.array([1, 1, 1, 0])
    reading = read_spectrum(saved(csv(EDGES | {"J": J * keep, "J_err": ERROR * keep})))
    assert (reading.rows_read, len(reading.sample), sum(reading.left_out.values())) == (4, 3, 1)


def test_the_plain_columns_win_over_all_others(check, saved):
    others = {"flux": 2 * J, "stat_low": J / 2, "stat_up": J / 2, "Emin": LOW / 2, "Emax": HIGH}
    assert_is_the_spectrum(check("spectrum", saved(csv(others | EDGES | PLAIN)))[0])
    centres = {"log10_energy": LG, "half_width": [0.05] * 4, "energy_eev": EEV.round()}
    assert_is_the_spectrum(check("spectrum", saved(csv(others | centres | PLAIN)))[0])
    others = {"logE": LG.round(1), "lnA": 2 * MEAN}
    assert_are_the_masses(check("masses", saved(csv(others | MASSES)))[0])


def test_augers_releases_as_a_users_files(check, saved, mirror):
    path = mirror / "AugerICRC2019_lnA_Moments.txt"
    table, err = check("masses", path)
    assert table is None
    flag = ADVICE.search(err)[1].replace("NAME", shlex.quote("EPOS-LHC"))
    table, _ = check("masses", path, flag)
    assert_allclose(list(table[-1]), [10**1.73, 3.0, 0.21, 0.365, 0.25, 0.395, 0.325])
    assert "depths Xmax" in check("masses", mirror / "AugerICRC2019_Xmax_Moments.txt")[1]
    # What is printed reads back unchanged.
    printed, _ = check("spectrum", mirror / "spectrum_combined.txt")
    assert (check("spectrum", saved(csv(dict(printed.columns))))[0] == printed).all()


def test_models_under_one_header(saved):
    header, _, rows = csv(MASSES).partition("\n")
    heavier = csv(masses(mean_ln_a=MEAN + 1)).partition("\n")[2]
    path = saved(f"{header}\n# Hadronic model: A\n{rows}# Hadronic model: B\n{heavier}")
    assert_allclose(read_masses(path, None, MassesOptions(table="b")).sample.mean, MEAN + 1)


def test_a_named_table_takes_no_options():
    with pytest.raises(UhecrfitError, match="auger2021 is a named table"):
        load_spectrum("auger2021", None, SpectrumOptions(units={"energy": "GeV"}))
