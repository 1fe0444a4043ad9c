"""A fit's page, as a reader uses it."""

import base64
import re
import zlib

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from matplotlib.projections.geo import HammerAxes

from uhecrfit.data.named import FIT_FIGURES
from uhecrfit.io.markup import Column, Interval, ResultTable, as_html

DESKTOP, PHONE = 1100, 340


def screen_positions(browser, events):
    """By Astropy and Matplotlib, which share no code with the page's own projection."""
    galactic = SkyCoord(events.ra_deg, events.dec_deg, unit="deg").galactic
    angles = np.column_stack([-galactic.l.wrap_at(180 * u.deg).rad, galactic.b.rad])
    plane = HammerAxes.HammerTransform(1).transform(angles) / (np.sqrt(2) * np.array([2, -1]))
    left, top, width, height = browser.box("#sky-map ellipse")
    return np.array([left, top]) + (plane + 1) / 2 * [width, height]


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_pointing_at_an_event_shows_its_energy_and_its_sources(browser, saved, width):
    browser.open(saved.page, width)
    events, pairs = saved.data.events, saved.stored.associations
    places = screen_positions(browser, events)
    apart = np.sort(np.linalg.norm(places[:, None] - places, axis=-1))[:, 1] > 4
    from_sources = pairs[(pairs["source_row"] > 0) & apart[pairs["event"] - 1]]
    # For each source, the event that it most probably sent.
    for group in from_sources.group_by("source_row").groups:
        number = group["event"][np.argmax(group["probability"])]
        (browser.tap if width == PHONE else browser.hover)(*places[number - 1])
        (readout,) = browser.texts("#sky-readout")
        assert readout.startswith(f"{events.energy_eev[number - 1]:.4g} EeV: event {number} of ")
        lines = [line.split("% ", 1) for line in browser.texts("#sky-readout li")]
        shown = {name: float(share.lstrip("< ")) / 100 for share, name in lines}
        *likely, _, background = pairs[pairs["event"] == number]
        for row in likely:
            assert shown[row["source"]] == pytest.approx(row["probability"], abs=6e-4)
        assert shown["the isotropic background"] == pytest.approx(
            background["probability"], abs=1e-3
        )
        assert len(shown) == len(likely) + 2


def test_the_arrow_keys_step_through_the_events_by_energy(browser, saved):
    browser.open(saved.page)
    browser.value("document.getElementById('sky-map').focus()")
    for energy in np.sort(saved.data.events.energy_eev)[:-4:-1]:
        assert browser.texts("#sky-readout > b") == [f"{energy:.4g} EeV"]
        browser.call("Input.dispatchKeyEvent", type="keyDown", key="ArrowRight")


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_a_heading_sorts_its_table_by_number_and_keeps_rows_whole(browser, saved, width):
    browser.open(saved.page, width)
    rows = set(browser.texts("#table-events tr"))
    declinations = sorted(round(dec, 2) for dec in saved.data.events.dec_deg)
    for expected in (declinations, declinations[::-1]):
        browser.click("#table-events th:nth-child(4)")
        cells = browser.texts("#table-events td:nth-child(4)")
        assert [float(cell.replace("−", "-")) for cell in cells] == pytest.approx(
            expected, abs=0.051
        )
    assert set(browser.texts("#table-events tr")) == rows


def test_intervals_sort_by_their_centre_and_empty_cells_come_last(browser, saved, tmp_path):
    centres = {"NGC 253": 10.0, "NGC 55": -2.0, "M82": None, "NGC 4945": 9.0, "IC 342": -11.0}
    rows = [[name, one and Interval(one, one - 1, one + 1)] for name, one in centres.items()]
    table = as_html(ResultTable([Column("name", "Name"), Column("f", "f")], rows))
    page = saved.page.read_text().replace("<footer>", f"<div id='new'>{table}</div><footer>")
    (tmp_path / "page.html").write_text(page)
    browser.open(tmp_path / "page.html")
    for column, names in (
        (2, ["IC 342", "NGC 55", "NGC 4945", "NGC 253", "M82"]),
        (2, ["NGC 253", "NGC 4945", "NGC 55", "IC 342", "M82"]),
        (1, ["IC 342", "M82", "NGC 55", "NGC 253", "NGC 4945"]),
    ):
        browser.click(f"#new th:nth-child({column})")
        assert browser.texts("#new td:first-child") == names


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_the_page_fits_the_screen_and_asks_for_no_other_file(browser, saved, width):
    browser.open(saved.page, width)
    urls = [one["request"]["url"] for one in browser.announced("Network.requestWillBeSent")]
    assert [url for url in urls if not url.startswith("data:")] == [saved.page.as_uri()]
    assert browser.value("[...document.images].map(one => one.naturalWidth > 0)") == [True] * len(
        FIT_FIGURES
    )
    assert browser.value("document.documentElement.scrollWidth") <= width
    assert not browser.announced("Runtime.exceptionThrown")


def test_names_from_files_stay_text(browser, saved):
    browser.open(saved.page)
    assert set(browser.texts("#table-sources td:first-child")) == set(saved.catalogue.names)
    assert browser.texts("h1") == [f"{saved.data.name} against <h2>mine (simulated)"]
    assert "A <b>warning</b>." in browser.texts("#warnings[open] li")
    assert "A <i>caveat</i>." in browser.texts("#caveats + ul li")
    assert browser.value("typeof ran") == "undefined"


def test_the_contents_lead_to_every_section(browser, saved):
    browser.open(saved.page)
    targets = browser.value(
        "[...document.querySelectorAll('nav a')].map(a => document.querySelector(a.hash).innerText)"
    )
    assert targets == browser.texts("nav a") == browser.texts("h2")
    assert len(targets) > 5


def click_at(browser, x, y):
    for kind in ("mousePressed", "mouseReleased"):
        browser.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)


@pytest.mark.parametrize("where", ["table", "map", "phone"])
def test_choosing_a_source_lists_all_its_events_by_probability(browser, saved, where):
    browser.open(saved.page, PHONE if where == "phone" else DESKTOP)
    pairs = saved.stored.associations
    for rank, row in enumerate(saved.stored.sources["source_row"][:2]):
        if where == "table":
            browser.click(f"#table-sources tbody tr:nth-child({rank + 1}) button")
        else:
            place = screen_positions(browser, saved.catalogue)[row - 1]
            browser.tap(*place) if where == "phone" else click_at(browser, *place)
        own = pairs[pairs["source_row"] == row]
        assert len(own) > 10
        numbers, shares = (browser.texts(f"#table-chosen td:nth-child({n})") for n in (1, 3))
        shown = dict(zip(map(int, numbers), map(float, shares), strict=True))
        assert shown == pytest.approx(dict(own.iterrows("event", "probability")), abs=5.1e-5)
        assert list(shown.values()) == sorted(shown.values(), reverse=True)
        assert browser.box("#table-chosen")[3] > 0
        assert len(browser.texts("#sky-chosen circle")) == len(own)
        assert browser.texts("tr.chosen button") == [saved.catalogue.names[row - 1]]
    browser.click("#table-chosen th")
    assert browser.texts("#table-chosen td:first-child") == sorted(numbers, key=int)
    assert not browser.announced("Runtime.exceptionThrown")


def test_a_click_holds_a_choice_until_it_is_released(browser, saved):
    browser.open(saved.page)
    first, second = screen_positions(browser, saved.data.events)[:2]
    releases = (
        lambda: browser.call("Input.dispatchKeyEvent", type="keyDown", key="Escape"),
        lambda: click_at(browser, *first),
    )
    for release in releases:
        click_at(browser, *first)
        browser.hover(*second)
        assert "event 1 of" in browser.texts("#sky-readout")[0]
        release()
        browser.hover(*second + 0.1)
        assert "event 2 of" in browser.texts("#sky-readout")[0]


def test_the_map_names_its_sources_where_they_are(browser, saved):
    browser.open(saved.page)
    for rank, source in enumerate(saved.stored.sources, 1):
        label = f"#sky-names text:nth-child({rank})"
        assert source["source"].startswith(browser.texts(label)[0].rstrip("…"))
        x, y = screen_positions(browser, saved.catalogue)[source["source_row"] - 1]
        box = browser.value(f"document.querySelector('{label}').getBoundingClientRect().toJSON()")
        assert box["left"] - 12 < x < box["right"] + 12
        assert box["top"] - 12 < y < box["bottom"] + 12


def test_in_print_a_long_table_has_its_headings_on_every_sheet(browser, saved, tmp_path):
    table = as_html(ResultTable([Column("n", "n")], [[row] for row in range(100)]))
    # Magenta headings and cyan cells can be found in a PDF without reading its text.
    style = (
        "body > :not(#new) { display: none } th, th * { color: #f0f !important } td { color: #0ff }"
    )
    new = f"<style>{style}</style><div id='new'>{table}</div><footer>"
    (tmp_path / "page.html").write_text(saved.page.read_text().replace("<footer>", new))
    browser.open(tmp_path / "page.html")
    pdf = base64.b64decode(browser.call("Page.printToPDF")["data"])
    streams = map(zlib.decompress, re.findall(rb"stream\n(x.*?)\nendstream", pdf, re.DOTALL))
    sheets = [one for one in streams if re.search(rb"\s0 (\.\d+|1) \1 rg", one)]
    assert len(sheets) > 1
    assert all(re.search(rb"\s(\.\d+|1) 0 \1 rg", one) for one in sheets)


def test_numbers_with_separators_sort_as_numbers(browser, saved, tmp_path):
    table = as_html(ResultTable([Column("n", "n")], [["1,200,300"], ["950"], ["−2,000"]]))
    page = saved.page.read_text().replace("<footer>", f"<div id='new'>{table}</div><footer>")
    (tmp_path / "page.html").write_text(page)
    browser.open(tmp_path / "page.html")
    browser.click("#new th")
    assert browser.texts("#new td") == ["−2,000", "950", "1,200,300"]
