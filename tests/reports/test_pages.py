"""What a report says, for any model and any version's files."""

import base64
import html
import io
import json
import re
import shlex
import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from PIL import Image

import uhecrfit
from support import ROOT, STANLI, linked_files
from uhecrfit.cli import main
from uhecrfit.inference.settings import SamplerSettings
from uhecrfit.io.artefacts import write_figure
from uhecrfit.io.samples import as_table
from uhecrfit.io.stamp import Provenance
from uhecrfit.models.checks import Check
from uhecrfit.models.parameters import Parameter
from uhecrfit.models.registry import checked_model
from uhecrfit.pipeline import reports
from uhecrfit.pipeline.description import repeating_command
from uhecrfit.pipeline.fit_report import fit_report
from uhecrfit.plots.style import new_figure
from uhecrfit.products import answer, event_sources
from uhecrfit.products.glossary import meaning_of

SHARE = {"median": 0.2312, "central68": [0.1049, 0.4151], "central90": [0.05, 0.6]}


def words_of(page, anchor=None):
    if anchor:
        page = re.search(rf'<(\w+)[^>]* id="{anchor}".*?</\1>', page, re.DOTALL)[0]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


def page_of(saved, directory, change_summary, **changes):
    """The page of the saved fit, with some of its products and its summary changed."""
    shutil.copytree(saved.stored.directory, directory, dirs_exist_ok=True)
    summary = json.loads((directory / "summary.json").read_text())
    change_summary(summary)
    (directory / "summary.json").write_text(json.dumps(summary))
    names = ("model", "draws", "associations", "sources", "checks")
    fit = SimpleNamespace(**{name: getattr(saved.stored, name) for name in names} | changes)
    return fit_report(directory, fit, [saved.data], saved.catalogue)


def test_the_page_opens_with_the_answer(saved):
    page, summary = saved.page.read_text(), saved.stored.summary
    opening = words_of(page, "answer")
    quoted = re.search(r"f = ([\d.]+)% \(68% interval ([\d.]+)% to ([\d.]+)%", opening).groups()
    expected = 100 * np.quantile(saved.stored.draws["f"], [0.5, 0.16, 0.84])
    assert list(map(float, quoted)) == pytest.approx(expected, abs=0.5)
    assert f"against no sources is {summary['log_bayes_factor_sky']:.2f}." in opening
    assert saved.stored.sources["source"][0] in opening
    assert page.index('id="answer"') < page.index('id="warnings"') < page.index("<figure")
    assert "km⁻² yr⁻¹, emitted above 52 EeV" in words_of(page, "table-parameters")


def test_a_high_total_from_the_energies_is_not_called_evidence():
    summary = {
        "log_bayes_factor": 22.7,
        "log_bayes_factor_energies": 22.8,
        "log_bayes_factor_sky": -0.1,
    }
    for sentence in (answer.evidence_sentence(summary), answer.brief_evidence_sentence(summary)):
        assert sentence.startswith("The sky gives no evidence for or against")
        assert "strong" not in sentence
        assert sentence.index("−0.10") < sentence.index("22.80") < sentence.index("22.70")
    assert "no Bayes factor" in answer.evidence_sentence({"log_bayes_factor": None})


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"f": SHARE}, "f = 23% (68% interval 10% to 42%)."),
        ({"f": SHARE | {"upper95": 0.6}}, "only an upper limit: it is below 60%"),
        ({"f": SHARE | {"lower95": 0.05}}, "only a lower limit: it is above 5%"),
        ({}, "is fixed"),
    ],
)
def test_the_share_is_a_median_or_a_limit_and_never_both(parameters, words):
    sentence = answer.share_sentence({"parameters": parameters})
    assert words in sentence
    assert ("23%" in sentence) == ("23%" in words)


@pytest.mark.parametrize(("sky", "detected"), [(-1.2, False), (0.9, False), (3.0, True)])
def test_a_median_without_evidence_from_the_sky_is_called_no_detection(sky, detected):
    summary = {
        "parameters": {"f": SHARE},
        "log_bayes_factor_sky": np.float64(sky),
        "log_bayes_factor": 20,
    }
    assert ("no detection" not in answer.share_sentence(summary)) == detected


def test_another_model_brings_its_parameters_columns_checks_and_figures(
    saved, tmp_path, monkeypatch
):
    declared = [
        *saved.stored.model.parameters(),
        Parameter("blur", "blur", "deg", remark="at 10 EV"),
    ]
    declared.append(Parameter("evolution", "m", fixed=3.0))
    associations = saved.stored.associations.copy()
    associations["mean_ln_a"] = np.where(associations["event"] == 1, np.nan, 2.345)
    failed = Check("the mass moments", "moments", "the masses", 99.0, np.arange(50.0), False)
    checks = {"checks": [failed.as_row()], "warnings": [failed.warning]}
    figure = new_figure(1, 1)
    figure.set_label("The mean ln A, with σ < 1.")
    write_figure(tmp_path / "masses.png", figure, Provenance())

    def change(summary):
        summary["parameters"]["blur"] = summary["parameters"]["f"] | SHARE
        summary["settings"]["options"] = {"fixed": {"evolution": 3}}
        summary |= {"command": "uhecrfit fit --events '<a>.csv'", "credits": ["Doe & Roe (2020)"]}

    model = SimpleNamespace(parameters=lambda: declared)
    monkeypatch.setattr(
        "uhecrfit.pipeline.fit_report.needs_of", lambda _: SimpleNamespace(credits=list)
    )
    products = {"associations": associations, "checks": checks}
    draws = saved.stored.draws | {"blur": saved.stored.draws["f"]}
    page = page_of(saved, tmp_path, change, model=model, draws=draws, **products)
    assert "blur 0.23 0.10 to 0.42 0.05 to 0.60 deg, at 10 EV" in words_of(page, "table-parameters")
    assert "Fixed: evolution = 3." in words_of(page, "table-parameters")
    assert "mean_ln_a" in words_of(page, "table-events")
    assert "fails 1 of its 1 predictive checks: moments (the mass" in words_of(page, "answer")
    assert failed.warning in words_of(page, "warnings")
    assert words_of(page, "figure-masses") == "The mean ln A, with σ < 1. masses.pdf , .png"
    assert words_of(page, "command") == "uhecrfit fit --events '<a>.csv'"
    assert "Doe & Roe (2020)" in words_of(page)
    assert "proton" not in words_of(page).lower()


def test_a_summary_of_version_0_1_gets_medians_and_no_verdict_on_anisotropy(saved, tmp_path):
    def change(summary):
        for key in [
            key for key in summary if key.startswith(("log_bayes_factor_s", "log_bayes_factor_en"))
        ]:
            del summary[key]
        for key in ("command", "credits", "caveats"):
            summary.pop(key, None)
        for found in summary["parameters"].values():
            for key in ("median", "central68", "central90"):
                del found[key]

    page = page_of(saved, tmp_path, change)
    assert words_of(page, "table-parameters") == words_of(
        saved.page.read_text(), "table-parameters"
    )
    assert "no test of anisotropy" in words_of(page, "answer")
    assert "evidence for" not in words_of(page, "answer")


def test_a_fit_without_a_bayes_factor_says_so_and_names_a_biased_likelihood(saved, tmp_path):
    def change(summary):
        summary |= {key: None for key in summary if key.startswith("log_bayes_factor")}
        summary["settings"]["likelihood"] = "published"

    page = page_of(saved, tmp_path, change)
    assert "no Bayes factor" in words_of(page, "answer")
    assert 'id="evidence"' not in page
    assert "The published likelihood is for regenerating" in words_of(page)


@pytest.mark.parametrize(("most_events", "most_pairs"), [(10, 100_000), (5000, 60)])
def test_a_long_list_keeps_every_pair_from_the_probability_that_it_states(
    saved, tmp_path, monkeypatch, most_events, most_pairs
):
    monkeypatch.setattr(event_sources, "MOST_EVENTS", most_events)
    monkeypatch.setattr(event_sources, "MOST_PAIRS", most_pairs)
    page = page_of(saved, tmp_path, lambda summary: None)
    sky = json.loads(re.search('id="sky-data">(.*?)</script>', page)[1])
    highest = np.argsort(-saved.data.events.energy_eev)[:most_events] + 1
    assert [event["number"] for event in sky["events"][: sky["drawn"]]] == highest.tolist()
    assert (f"10 most energetic of the {len(saved.data.events)} events" in words_of(page)) == (
        most_events == 10
    )
    pairs = saved.stored.associations
    pairs = pairs[(pairs["source_row"] > 0) & (pairs["probability"] >= sky["least_listed"])]
    held = {
        (event["number"], sky["sources"][row]["name"])
        for event in sky["events"]
        for row, _ in event["sources"]
    }
    assert set(pairs.iterrows("event", "source")) <= held
    assert 5 < len(pairs) <= most_pairs
    assert len(sky["events"]) <= 2 * most_events


def test_large_figures_are_shrunk_and_still_look_the_same(saved, tmp_path, monkeypatch):
    monkeypatch.setattr(reports, "_MOST_PNG_BYTES", 0)
    page = page_of(saved, tmp_path, lambda summary: None)
    assert len(page) < 0.6 * len(saved.page.read_text())
    encoded = re.search(r'id="figure-sky">.*?base64,([^"]*)', page, re.DOTALL)[1]
    shrunk, original = (
        np.array(Image.open(file).convert("L"), dtype=float)
        for file in (io.BytesIO(base64.b64decode(encoded)), tmp_path / "sky.png")
    )
    assert np.abs(shrunk - original).mean() < 1


def test_every_link_leads_somewhere_and_every_file_has_one(saved):
    files = {path for path in saved.page.parent.iterdir() if not path.name.startswith(".")}
    assert linked_files(saved.page) == files - {saved.page}


def test_the_page_explains_every_parameter_and_column(saved):
    page = saved.page.read_text()
    explained = set(map(html.unescape, re.findall("<dt>(.*?)</dt><dd>.+?</dd>", page)))
    assert set(saved.stored.summary["parameters"]) <= explained
    for table in ("parameters", "sources", "events", "checks"):
        head = re.search(f'id="table-{table}".*?</thead>', page, re.DOTALL)[0]
        plain = {"Parameter", "Unit", "Source", "Data", "Check", "Verdict"}
        assert set(re.findall("<th>(.*?)</th>", head)) - plain <= explained


@pytest.mark.parametrize(
    "settings",
    [
        {"model": "directions"},
        {"background_index": True, "energy_scale": {"auger": 0.1}, "exposure": {"ta": 0.1}},
        {"model": "nuclei", "spectrum": "auger2021", "masses": "auger2019_epos"},
        {"model": "nuclei", "deflection": "B"},
    ],
)
def test_every_parameter_of_every_model_has_a_sentence(settings):
    for parameter in checked_model(settings).parameters():
        assert meaning_of(parameter).endswith(".") or not parameter.reported, parameter.name


def test_the_page_describes_either_sampler(saved, tmp_path):
    assert "4 chains of 1,500 draws, with 0 divergences" in words_of(
        saved.page.read_text(), "sampler"
    )

    def change(summary):
        summary["sampler"] |= dict.fromkeys(("warmup", "target_acceptance", "metric", "program"))
        summary["sampler"] |= {
            "backend": "importance",
            "effective_size": 12345.6,
            "pareto_k": -0.12,
            "runs": 2,
        }

    words = words_of(page_of(saved, tmp_path, change), "sampler")
    assert "6,000 draws come from importance sampling, in 2 runs" in words
    assert "size of 12,346 and a Pareto k of −0.12." in words
    assert not re.search("chains|divergences|R-hat|None", words)


def test_no_script_needs_a_recent_safari():
    for path in (ROOT / "workflow" / "report").glob("*.j2"):
        assert not re.search(r"\(\?<[=!]|\.at\(", path.read_text()), path


def test_the_command_does_not_take_an_edited_observatory_for_the_bundled_one(saved):
    data = replace(
        saved.data,
        notes={"read_as": {"events": "a.csv", "options": {}, "rows": len(saved.data.events)}},
    )
    edited = replace(data, observatory=replace(data.observatory, energy_resolution=0.2))
    rest = (uhecrfit.read_catalogue("starbursts44"), SamplerSettings(), 1)
    for one, argument in ((data, "auger2014"), (edited, "auger2014.yaml")):
        assert f"--observatory {argument} " in repeating_command(saved.stored.model, [one], *rest)


@pytest.mark.slow
def test_the_printed_command_repeats_its_fit(saved, tmp_path, monkeypatch):
    observatory = "my array.yml"
    monkeypatch.chdir(tmp_path)
    bundled = (ROOT / "resources" / "observatories" / "auger2014.yaml").read_text()
    changed = yaml.safe_load(bundled) | {"angular_resolution_deg": 3.0}
    (tmp_path / observatory).write_text(yaml.safe_dump(changed))
    as_table(saved.data.events).write("it's <mine>.csv")
    data = uhecrfit.read_events("it's <mine>.csv", observatory, threshold_eev=55)
    catalogue = uhecrfit.read_catalogue("starbursts44", max_distance_mpc=4)
    first = uhecrfit.fit(data, catalogue, model="directions", seed=5, sampler=STANLI, out="first")
    program, *arguments = shlex.split(words_of(Path("first/report.html").read_text(), "command"))
    assert program == "uhecrfit"
    assert not main(arguments)
    assert uhecrfit.load("repeated_fit").summary == uhecrfit.load("first").summary
    assert first.summary["data"]["observatories"][0]["angular_resolution_deg"] == 3
