"""The preset auger2022: its κ, its intervals, its defaults, and that every output names it."""

import html
import json
import re
import shlex
from dataclasses import asdict

import healpy
import numpy as np
import pytest
from astropy.table import Table

import uhecrfit
from nuclei_support import invented_response
from search_support import SOURCES, DirectLikelihood, invented_list, run_of
from uhecrfit import UhecrfitError
from uhecrfit.cli import main
from uhecrfit.io.artefacts import read_grid, write_grid
from uhecrfit.io.stamp import Provenance
from uhecrfit.pipeline.plan import Plan
from uhecrfit.tools.search.likelihood import SearchLikelihood, fisher_kappas
from uhecrfit.tools.search.skies import IsotropicSkies
from uhecrfit.tools.search.surface import Surface
from uhecrfit.tools.search.tables import comparison_table
from uhecrfit.tools.search.words import search_text

PRESET = {"preset": "auger2022", "attenuation": "none", "thresholds_eev": 32}
# So wide that the two conventions' angles differ by 1.5%.
WIDE = invented_list(3, 1500, signals=[(0.8, 33)])
NARROW = invented_list(3, 400, signals=[(0.15, 14)])


def summary_of(data, response=None, **settings):
    run = run_of([data], response=response, **settings)
    return run.finish(run.tabulate(), np.empty(0)).summary


def test_kappa_has_its_closed_form():
    angles_deg = np.array([30.0, 60, 90])
    assert fisher_kappas(angles_deg, "auger2022") == pytest.approx([2 + 3**0.5, 1, 0.5])
    assert fisher_kappas(angles_deg, None) == pytest.approx(np.array([36, 9, 4]) / np.pi**2)


def test_the_presets_kappa_changes_the_angle_of_a_fit_and_nothing_else():
    default, preset = summary_of(WIDE, thresholds_eev=32), summary_of(WIDE, **PRESET)
    angle_deg = np.degrees(np.arccos(1 - np.radians(default["best"]["angle_deg"]) ** 2 / 2))
    assert angle_deg > 1.01 * default["best"]["angle_deg"]
    assert preset["best"]["ts"] == pytest.approx(default["best"]["ts"], abs=0.02)
    # The scan finds the angle to about 0.1%, and a wide pattern's share follows it steeply.
    assert preset["best"]["angle_deg"] == pytest.approx(angle_deg, rel=2e-3)
    assert preset["best"]["fraction"] == pytest.approx(default["best"]["fraction"], rel=5e-3)
    for ours, theirs in zip(preset["leading_sources"], default["leading_sources"], strict=True):
        assert ours["share_of_catalogue"] == pytest.approx(theirs["share_of_catalogue"], rel=3e-3)


def test_the_isotropic_skies_take_the_presets_kappa_from_the_workflows_file(tmp_path):
    likelihood = run_of([NARROW], SOURCES[[0]], **PRESET, angles_deg=(20, 60)).tabulate()
    write_grid(tmp_path / "table.h5", asdict(likelihood), "search_likelihood", Provenance())
    skies = IsotropicSkies(
        SearchLikelihood(**read_grid(tmp_path / "table.h5", "search_likelihood")), 1
    )
    pixels = np.arange(0, len(skies.table), 97)
    cosine = SOURCES.directions[0] @ healpy.pix2vec(skies.nside, pixels)
    # At 60°, κ = 1.
    expected = np.exp(cosine) / np.sinh(1)
    assert skies.table[pixels, -1] * likelihood.mixing[0, 0] == pytest.approx(expected, rel=1e-5)


def test_a_gaussians_contour_spans_root_2_30_standard_deviations_whatever_its_tilt():
    x, y = np.linspace(-4, 4, 201)[:, None], np.linspace(-4, 4, 201)
    ts = 20 - (x**2 - 1.2 * x * y + y**2) / (1 - 0.6**2)
    found = Surface(0.1 + 0.02 * x[:, 0], 15 + 3 * y, ts).intervals(2.30)
    ends = np.sqrt(2.30) * np.array([-1, 1])
    assert found["fraction"] == pytest.approx(0.1 + 0.02 * ends, rel=1e-3)
    assert found["angle_deg"] == pytest.approx(15 + 3 * ends, rel=1e-3)


def test_the_presets_intervals_span_the_contour_of_the_direct_likelihood():
    direct = DirectLikelihood([NARROW], [32], SOURCES.flux_shares("flux"), preset="auger2022")
    angles_deg, flux_shares = np.arange(7, 28, 0.05), np.arange(0.03, 0.45, 0.001)
    ts, shares = np.swapaxes([direct.ts_and_share(flux_shares, one) for one in angles_deg], 0, 1)
    inside = ts >= ts.max() - 2.30
    assert inside.sum() == inside[1:-1, 1:-1].sum()
    summary = summary_of(NARROW, **PRESET)
    assert summary["best"]["ts"] == pytest.approx(ts.max(), abs=0.02)
    intervals = summary["intervals68"]
    assert intervals["angle_deg"] == pytest.approx(
        angles_deg[inside.any(axis=1)][[0, -1]], abs=0.06
    )
    assert intervals["fraction"] == pytest.approx(
        [shares[inside].min(), shares[inside].max()], abs=1e-3
    )
    assert "bound of the range" not in " ".join(search_text(summary).split())


def test_an_interval_that_the_range_of_angles_cuts_says_so():
    summary = summary_of(NARROW, **PRESET, angles_deg=(13, 40))
    assert not summary["best"]["angle_at_bound"]
    assert "which ends at a bound of the range" in " ".join(search_text(summary).split())


def test_the_preset_attenuates_and_scans_from_3_to_40_degrees():
    summary = summary_of(NARROW, invented_response(), preset="auger2022", thresholds_eev=32)
    settings = summary["settings"]
    assert (settings["attenuation"], settings["angles_deg"]) == ("nuclei", [3, 40])
    assert settings["injection"]
    assert summary["conventions"]["preset_changes"] == []
    assert not any("preset" in warning for warning in summary["warnings"])
    assert "[κ = 0.5 / (1 − cos Θ); preset auger2022]" in str(comparison_table([summary]).columns)


def test_a_summary_from_before_presets_reads_as_the_default():
    summary = summary_of(NARROW, thresholds_eev=32, angles_deg=(5, 40))
    assert summary.pop("conventions")["preset_changes"] == []
    assert summary["settings"].pop("preset") is None
    assert "Conventions (default): κ = 1/Θ²" in search_text(summary)
    assert "[κ = 1/Θ²; default]" in str(comparison_table([summary]).columns)


def test_the_config_takes_the_preset_and_keeps_what_is_given_with_it():
    entry = {"events": "auger2022", "catalogue": "sbg", "preset": "auger2022"}
    searches = Plan(
        {
            "searches": {"plain": entry, "changed": entry | {"angles_deg": [2, 60]}},
            "extended": {"search": {"preset": "auger2022"}},
        }
    ).searches
    for name, angles_deg in (("plain", [3, 40]), ("changed", [2, 60]), ("auger2022_sbg", [3, 40])):
        expected = {"preset": "auger2022", "attenuation": "nuclei", "angles_deg": angles_deg}
        assert expected.items() <= searches[name].scan_settings().items()


@pytest.mark.parametrize("preset", ["auger", ["auger2022"], True])
def test_an_unknown_preset_is_refused(preset):
    with pytest.raises(UhecrfitError, match="preset: "):
        uhecrfit.search(NARROW, SOURCES, preset=preset)


@pytest.mark.slow
def test_every_output_names_the_preset_and_a_change_to_it(tmp_path, monkeypatch):
    first = uhecrfit.search(NARROW, SOURCES, **PRESET, skies=20, out=tmp_path / "first").summary
    stored = json.loads((tmp_path / "first/search.json").read_text())
    assert stored["settings"]["preset"] == "auger2022"
    assert stored["conventions"]["preset_changes"] == ["attenuation"]
    assert stored["provenance"]["parameters"]["settings"]["attenuation"] == "none"
    (warning,) = (text for text in stored["warnings"] if "preset" in text)
    assert "sets attenuation to nuclei, but this search takes your value, none" in warning

    name = "preset auger2022, with other attenuation"
    page = html.unescape((tmp_path / "first/report.html").read_text())
    assert f"Conventions ({name}): κ = 0.5 / (1 − cos Θ)" in page
    assert "1/Θ²" not in page
    assert name in Table.read(tmp_path / "first/scan.ecsv")["angle_deg"].description
    assert name in (tmp_path / "first/scan.tex").read_bytes().decode("ascii")

    monkeypatch.chdir(tmp_path / "first")
    assert main(shlex.split(re.search(r'id="command">(.*?)</pre>', page)[1])[1:]) == 0
    again = json.loads((tmp_path / "repeated/search.json").read_text())
    assert again["conventions"] == first["conventions"]
    assert again["best"] == pytest.approx(first["best"])
    assert again["post_trial"] == first["post_trial"]
