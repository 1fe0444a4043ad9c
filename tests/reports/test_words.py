"""What the terminal and the page say beside a fit's numbers."""

import copy
import re

import numpy as np
import pytest
from astropy.table import Table
from scipy import stats

from uhecrfit.inference.summaries import bounds_reached, limit_of, with_limits
from uhecrfit.models.interface import SourceShares
from uhecrfit.models.parameters import Parameter
from uhecrfit.models.registry import checked_model
from uhecrfit.products import answer
from uhecrfit.products.associations import sources_table
from uhecrfit.products.text import summary_html, summary_text
from uhecrfit.products.wording import source_events_text

LADDER = (np.arange(4000) + 0.5) / 4000


def printed(saved, **options):
    summary = copy.deepcopy(saved.result.summary)
    summary["settings"]["options"] = options
    summary["data"]["observatories"] = [{"site": "auger"}, {"site": "ta"}]
    return " ".join(summary_text(summary, saved.stored.model, saved.stored.sources).split())


def test_the_assumptions_follow_the_verdict_wherever_it_stands(saved):
    notebook = summary_html(saved.result.summary, saved.stored.model)
    for text in (str(saved.result), saved.page.read_text(), notebook):
        after = " ".join(text.partition("The sky gives")[2][:600].split())
        for words in (
            "no Galactic field",
            "isotropic background",
            "fixed energy scale",
            "not chosen on these events",
        ):
            assert words in after
    assert (
        len(re.search("This assumes.*?events.", str(saved.result), re.DOTALL)[0].splitlines()) <= 2
    )


def test_the_assumptions_are_those_of_the_fit(saved):
    text = printed(saved, galactic_field="jf12", energy_scale={"ta": 0.2})
    assert "assumes the Galactic field jf12," in text
    assert "a fitted energy scale for ta (fixed for auger)" in text
    assert not re.search("no Galactic field|a fixed energy scale", text)


def test_changed_priors_are_not_called_weak(saved):
    assert "exact likelihood, weak priors" in printed(saved)
    text = printed(saved, change_priors={"B": {"distribution": "loguniform"}, "f": {"a": 1}})
    assert "exact likelihood, changed priors for B and f (the rest weak)" in text


@pytest.mark.parametrize(
    ("settings", "limit", "words"),
    [
        (
            {"model": "nuclei"},
            {},
            "of dN/dE at 40 EeV is f = 20% (68% interval 8% to 36%), "
            "with blur = 22.0 deg at 10 EV (68% interval 13.0 to 32.0).",
        ),
        ({"model": "nuclei"}, {"lower95": 11.04}, "with blur above 11 deg at 10 EV (95% limit)."),
        (
            {"fixed": {"B": 20}},
            {},
            "emitted above 52 EeV is f = 20% (68% interval 8% to 36%), with B fixed at 20 nG.",
        ),
    ],
)
def test_the_share_is_quoted_with_its_energy_and_the_deflection(settings, limit, words):
    blur = {"median": 22, "central68": [13, 32]} | limit
    summary = {"parameters": {"f": {"median": 0.2, "central68": [0.08, 0.36]}, "blur": blur}}
    assert answer.share_sentence(summary, checked_model(settings).parameters()).endswith(words)


def test_a_derived_share_that_peaks_at_zero_gets_a_limit_and_no_warning():
    (share,) = (
        one for one in checked_model({"model": "nuclei"}).parameters() if one.name == "share_H"
    )
    falling = stats.beta(1, 12).ppf(LADDER)
    assert limit_of(share, falling) == {"upper95": pytest.approx(1 - 0.05 ** (1 / 12), abs=1e-3)}
    assert bounds_reached(share, falling) == []
    assert limit_of(share, stats.beta(5, 12).ppf(LADDER)) == limit_of(share, np.ones(99)) == {}
    assert limit_of(Parameter("unbounded", ""), falling) == {}
    stored = with_limits({"share_H": {"median": 0.5}}, [share], {"share_H": falling})["share_H"]
    assert (stored["median"], stored["upper95"]) == (0.5, np.quantile(falling, 0.95))


def test_a_sources_events_are_a_median_and_an_interval_or_are_called_a_mean():
    sources = Table(
        rows=[(133.84, 112.3, 61.2, 208.7), (2.0, 1.234, 0.5, 3.4), (0.034, *[np.nan] * 3)],
        names=("expected_events", "events_median", "events_low68", "events_high68"),
    )
    assert list(map(source_events_text, sources)) == [
        "112 (61 to 209)",
        "1.2 (0.5 to 3.4)",
        "mean 0.03",
    ]
    old = sources[["expected_events"]]
    assert source_events_text(old[0]) == "mean 133.8"
    assert "median" in answer.events_heading(sources)
    assert "median" not in answer.events_heading(old)


def test_the_lists_counts_are_added_within_each_draw(saved):
    rising = np.column_stack([100 * LADDER, LADDER])
    none = np.zeros(0, int)
    shares = [
        SourceShares(
            none,
            none,
            none,
            none,
            np.array([1, 0, 50, 0]),
            leading=np.array([2, 0]),
            count_draws=draws,
        )
        for draws in (rising, np.column_stack([100 - 100 * LADDER, LADDER]))
    ]
    table = sources_table(saved.stored.associations, saved.catalogue, shares)
    found = np.array([table[name] for name in ("events_low68", "events_median", "events_high68")]).T
    assert found[:2] == pytest.approx(np.array([[100, 100, 100], [0.32, 1, 1.68]]), abs=1e-3)
    assert np.isnan(found[2:]).all()


def test_the_terminal_the_page_and_the_map_quote_the_stored_median(saved):
    leader = saved.stored.sources[0]
    key = saved.result.plot("sky").legends[0].get_texts()[0].get_text()
    page = saved.page.read_text()
    places = ("Leading sources", "In expected events", '<button data-source="0">')
    texts = (str(saved.result), page, page)
    expected = [leader[name] for name in ("events_median", "events_low68", "events_high68")]
    for text in (key, *(one.partition(place)[2] for one, place in zip(texts, places, strict=True))):
        quoted = re.search(r"([\d.]+) \(([\d.]+) to ([\d.]+)\)", text).groups()
        assert list(map(float, quoted)) == pytest.approx(expected, abs=0.051)
    assert expected[1] < leader["expected_events"] < expected[2]
