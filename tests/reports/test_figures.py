import ast
import io
from dataclasses import replace

import healpy
import matplotlib
import numpy as np
import pytest
from astropy.table import Table
from matplotlib.collections import LineCollection
from matplotlib.legend import Legend
from matplotlib.text import Text
from PIL import Image
from scipy.ndimage import gaussian_filter

from support import ROOT, catalogue_of
from uhecrfit.data.named import FIT_FIGURES
from uhecrfit.data.rings import interpolate_rings
from uhecrfit.data.sky import from_galactic_deg
from uhecrfit.io.artefacts import save_figure
from uhecrfit.io.stamp import Provenance
from uhecrfit.models.parameters import Parameter
from uhecrfit.plots.corner import corner_figure
from uhecrfit.plots.curves import curves_figure
from uhecrfit.plots.events import MOST_LINES, association_figure, sky_figure
from uhecrfit.plots.flux import FluxPanel, flux_figure
from uhecrfit.plots.sky import map_position
from uhecrfit.plots.smoothing import smoothed

STARTERS = ("new_figure", "stacked_skies", "sky_panels")


def pixels_of(figure):
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=figure.dpi, pil_kwargs={"compress_level": 0})
    return np.array(Image.open(buffer).convert("RGB"))[::-1]


def many_sources(count):
    rng = np.random.default_rng(1)
    dec = np.degrees(np.arcsin(rng.uniform(-1, 1, count)))
    return catalogue_of(*zip(rng.uniform(0, 360, count), dec, np.full(count, 50), strict=True))


@pytest.mark.parametrize("kind", FIT_FIGURES)
def test_plotting_neither_changes_the_users_style_nor_follows_it(saved, kind, tmp_path):
    plain = pixels_of(saved.result.plot(kind))
    own = {"font.size": 20, "axes.grid": True, "xtick.major.size": 9, "figure.autolayout": True}
    with matplotlib.rc_context(own):
        before = matplotlib.rcParams.copy()
        figure = saved.result.plot(kind)
        assert np.array_equal(pixels_of(figure), plain)
        save_figure([tmp_path / "figure.png"], figure, Provenance())
        assert matplotlib.rcParams.copy() == before


def test_every_function_that_starts_a_figure_takes_the_style():
    unstyled = [
        f"{path.name}: {function.name}"
        for path in (ROOT / "src").rglob("*.py")
        if "uhecrfit.plots" in (code := path.read_text())
        for function in ast.parse(code).body
        if isinstance(function, ast.FunctionDef)
        and any(f"{name}(" in ast.unparse(function.body) for name in STARTERS)
        and "styled" not in map(ast.unparse, function.decorator_list)
    ]
    assert unstyled == []


@pytest.mark.parametrize("kind", FIT_FIGURES)
def test_no_label_but_a_name_lies_on_a_map_and_none_off_the_page(saved, kind):
    figure = saved.result.plot(kind)
    figure.draw_without_rendering()
    maps = [axes for axes in figure.axes if axes.name == "hammer"]
    labels = [text for axes in maps for text in axes.findobj(Text) if text.get_visible()]
    labels += [text for legend in figure.legends for text in legend.get_texts()] + figure.texts
    for label in filter(Text.get_text, labels):
        corners = label.get_window_extent().padded(-1).corners()
        assert figure.bbox.count_contains(corners) == 4, label
        for axes in maps * (label.get_gid() != "name"):
            radii = np.hypot(*(axes.transAxes.inverted().transform(corners) - 0.5).T)
            assert radii.min() > 0.5, label


def test_only_the_likeliest_pairs_get_a_line_and_the_key_says_which(saved):
    catalogue, rng = many_sources(3000), np.random.default_rng(2)
    events = saved.data.events[rng.integers(len(saved.data.events), size=3000)]
    probability = rng.permutation(np.linspace(0.001, 0.3, 3000))
    rows = np.arange(1, 3001)
    pairs = Table({"ra": events.ra_deg, "dec": events.dec_deg, "source_row": rows})
    sources = Table({"source_row": rows, "expected_events": np.sort(probability)[::-1]})

    def lines_and_key(factor):
        pairs["probability"] = factor * probability
        figure = association_figure([saved.data], {"": (catalogue, pairs, sources)})
        lines = [len(one.get_segments()) for one in figure.axes[0].findobj(LineCollection)]
        return lines, figure.legends[-1].get_texts()[0].get_text()

    assert lines_and_key(1) == ([MOST_LINES], "the 100 likeliest pairs, P = 0.29 to 0.3")
    assert lines_and_key(0.01) == ([], "no pair reaches P = 0.01")


def test_each_of_thousands_of_sources_leaves_a_mark(saved):
    catalogue = many_sources(5000)
    figure = sky_figure([replace(saved.data, events=saved.data.events[:2])], {"": catalogue})
    figure.set_dpi(170)
    darkness = 255 - pixels_of(figure).mean(axis=-1)
    position = np.column_stack(map_position(catalogue.ra_deg, catalogue.dec_deg))
    x, y = figure.axes[0].transData.transform(position).astype(int).T
    assert np.quantile(darkness[y, x], 0.05) > 60


def test_the_flux_map_is_brightest_where_its_source_is(saved):
    ra, dec = from_galactic_deg([309.5], [19.4])
    directions = np.array(healpy.pix2vec(64, np.arange(healpy.nside2npix(64))))
    values = 1 + 50 * np.exp(300 * (healpy.ang2vec(309.5, 19.4, lonlat=True) @ directions - 1))
    figure = flux_figure({"": FluxPanel(values, saved.data.observatory, saved.catalogue[:0])})
    pixels = pixels_of(figure)[:, : int(0.85 * figure.bbox.width)].astype(int)
    y, x = np.nonzero((pixels[..., 0] > 200) & (pixels[..., 2] < 60))
    expected = figure.axes[0].transData.transform(np.column_stack(map_position(ra, dec)))[0]
    assert [x.mean() + 0.5, y.mean() + 0.5] == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("nside", [4, 64])
def test_the_interpolation_is_healpys(nside):
    rng = np.random.default_rng(3)
    values = rng.random(healpy.nside2npix(nside))
    # Beyond the first ring, healpy also averages across the pole.
    reach = healpy.pix2ang(nside, 0, lonlat=True)[1]
    longitude, latitude = rng.uniform(-180, 360, 5000), rng.uniform(-reach, reach, 5000)
    expected = healpy.get_interp_val(values, longitude, latitude, lonlat=True)
    assert interpolate_rings(values, longitude, latitude) == pytest.approx(expected, abs=1e-9)


def test_the_smoothing_is_scipys():
    counts = np.random.default_rng(4).random((12, 30))
    expected = gaussian_filter(counts, 1.5, mode="reflect", truncate=8)
    assert smoothed(counts, 1.5) == pytest.approx(expected, abs=1e-9)


def test_contours_hold_the_share_that_the_key_gives_and_several_fits_are_not_filled():
    rng = np.random.default_rng(5)
    fits = {name: dict(zip("xy", rng.normal(size=(2, 6000)), strict=True)) for name in "abc"}
    parameters = [Parameter("x", "x"), Parameter("y", "y")]
    contours = corner_figure(fits, parameters).axes[1].collections
    assert [one.filled for one in contours] == [False] * 3
    for draws, contour in zip(fits.values(), contours, strict=True):
        points = np.column_stack(list(draws.values()))
        held = [path.contains_points(points).mean() for path in contour.get_paths()]
        assert held == pytest.approx([0.95, 0.68], abs=0.02)


def test_a_long_tail_gets_a_logarithmic_axis_with_its_numbers_unchanged():
    draws = {"kappa": 30 * np.exp(np.random.default_rng(6).normal(0, 1.2, 6000))}
    (axes,) = corner_figure({"": draws}, [Parameter("kappa", "κ")], {"kappa": 100}).axes
    ticks = {label.get_text(): label.get_position()[0] for label in axes.get_xticklabels()}
    assert (ticks["10"], ticks["100"]) == (1, 2)
    assert axes.lines[0].get_xdata()[0] == ticks["100"]
    assert float(axes.get_title("left").split()[0]) == round(np.median(draws["kappa"]))


def test_a_pdf_has_truetype_fonts_unless_speed_is_asked_for(tmp_path):
    figure = corner_figure({"": {"x": np.arange(99.0)}}, [Parameter("x", "x")])
    for truetype in (True, False):
        save_figure([tmp_path / "figure.pdf"], figure, Provenance(), truetype=truetype)
        assert (b"/Type3" not in (tmp_path / "figure.pdf").read_bytes()) == truetype


def test_the_flux_map_says_model_names_its_sources_and_shows_the_field_of_view(saved):
    figure = saved.result.plot("flux_map")
    figure.draw_without_rendering()
    axes = figure.axes[0]
    assert "model" in axes.get_title()
    places = {text.get_text().replace("\\$", "$"): text.get_window_extent() for text in axes.texts}
    leader = saved.stored.sources[0]
    source = saved.catalogue[[leader["source_row"] - 1]]
    for words, ra, dec in (
        (leader["source"], source.ra_deg, source.dec_deg),
        ("out of view", [0], [90]),
    ):
        (box,) = (box for text, box in places.items() if words.startswith(text.rstrip("…")))
        point = axes.transData.transform(np.column_stack(map_position(ra, dec)))[0]
        assert box.padded(0.2 * figure.dpi).contains(*point)
    assert all(box.count_overlaps(list(places.values())) == 1 for box in places.values())
    (edge,) = (line for line in axes.lines if line.get_linestyle() == "--")
    points = edge.get_xydata()[np.isfinite(edge.get_xdata())]
    x, y = np.degrees(axes.transProjection.inverted().transform(points)).T
    # Auger lies at −35.2°, and sees to 80° from the zenith.
    assert from_galactic_deg(-x, y)[1] == pytest.approx(44.8, abs=1e-3)


def test_a_few_distant_draws_stretch_no_axis_and_leave_the_shades_at_68_and_95_per_cent():
    x, y = np.random.default_rng(7).normal(size=(2, 6000))
    x[:15], y[15:30] = 40, -25
    figure = corner_figure({"": {"x": x, "y": y}}, [Parameter("x", "x"), Parameter("y", "y")])
    pair = figure.axes[1]
    assert np.abs([pair.get_xlim(), pair.get_ylim()]) == pytest.approx(3.3, abs=0.4)
    # A standard normal holds the share P within a radius of √(−2 ln(1 − P)).
    radii = [np.median(np.hypot(*path.vertices.T)) for path in pair.collections[0].get_paths()]
    assert radii[1] == pytest.approx(np.sqrt(-2 * np.log(0.32)), abs=0.05)
    outer = np.hypot(*pair.collections[0].get_paths()[0].vertices.T)
    assert np.median(outer[outer > 2]) == pytest.approx(np.sqrt(-2 * np.log(0.05)), abs=0.08)
    assert "68 and 95%" in figure.legends[0].get_title().get_text()


def test_a_second_mode_stays_on_the_axes():
    x = np.random.default_rng(8).normal(size=6000)
    x[:120] += 30
    assert corner_figure({"": {"x": x}}, [Parameter("x", "x")]).axes[0].get_xlim()[1] > 31


@pytest.mark.parametrize("panels", [1, 2])
def test_a_models_own_figure_keeps_long_labels_on_the_page(panels):
    series = {
        "x": [10, 200],
        "y": [1, 1e-4],
        "low": [0.5, 1e-5],
        "high": [2, 1],
        "secondary": False,
    }
    plot = {"x_label": "Energy (EeV)", "y_label": "$E^3 J$", "log_y": True, "y_limits": [1e-5, 10]}
    plot["bands"] = [series | {"label": "Fit"}]
    plot["points"] = [
        series | {"label": f"my_own_spectrum_of_{year}.csv, not fitted, ÷ 0.96"}
        for year in range(2020, 2024)
    ]
    figure = curves_figure({"plots": [plot] * panels, "caption": ""}, "A title")
    figure.draw_without_rendering()
    assert figure.bbox_inches.count_contains(figure.get_tightbbox().corners()) == 4
    (legend,) = figure.findobj(Legend)
    assert not any(
        legend.get_window_extent().overlaps(one.xaxis.get_tightbbox()) for one in figure.axes
    )
