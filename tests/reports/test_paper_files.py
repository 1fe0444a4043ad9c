"""`parameters.tex`, `references.bib` and the credits."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from support import ROOT, run
from uhecrfit.data.named import NAMED_CATALOGUES, NAMED_EVENTS
from uhecrfit.io.artefacts import read_text
from uhecrfit.io.published import notes_on
from uhecrfit.models.registry import checked_model, needs_of
from uhecrfit.pipeline.description import input_credits
from uhecrfit.products.parameters_tex import parameters_tex
from uhecrfit.products.references import merged_credits, own_credits, references_bib
from uhecrfit.strict import load_yaml

NUCLEI = {"model": "nuclei", "spectrum": "auger2021", "masses": "auger2019_epos"}


def entries_of(text):
    entries = re.findall(r"^@\w+\{(\w+),\n(.*?)^\}", text, re.MULTILINE | re.DOTALL)
    return {key: dict(re.findall(r"(\w+) = \{(.*)\},", body)) for key, body in entries}


@pytest.fixture(scope="module")
def every_credit(saved):
    lists = [replace(saved.data, name=name, notes=notes_on(name)) for name in NAMED_EVENTS]
    credits = (
        own_credits("1.0") + needs_of(checked_model(NUCLEI | {"galactic_field": "all"})).credits()
    )
    for name in NAMED_CATALOGUES:
        credits += input_credits(lists, replace(saved.catalogue, label=name, notes=notes_on(name)))
    return list(dict.fromkeys(credits))


def test_each_credit_says_which_input_it_is_for(every_credit):
    uses = dict(credit.split(": ", 1) for credit in every_credit)
    assert all(len(use) < 50 and not re.search(r"et al|\(20\d\d", use) for use in uses)
    assert "ApJ 935, 170" in uses["The events (Auger 2022)"]
    assert "Lunardini" in uses["The catalogue (44 starbursts)"]
    assert uses["The catalogue (Swift-BAT)"].startswith("Oh et al. (2018);")
    assert "EPJC 81, 966" in uses["The spectrum"]
    assert "Yushkov" in uses["The moments of ln A"]


def test_an_earlier_versions_credits_gain_their_inputs_and_none_is_lost():
    merged = merged_credits(["The spectrum: Doe (2020)"], ["Doe (2020)", "Roe (2021)"])
    assert merged == ["The spectrum: Doe (2020)", "Roe (2021)"]


def test_every_credit_has_its_references_and_they_hold_only_its_facts(every_credit):
    known = load_yaml(ROOT / "resources" / "references.yaml")
    entries = entries_of(references_bib(every_credit, "1.0"))
    assert entries.keys() == known.keys()
    citation = (ROOT / "CITATION.cff").read_text()
    for key, entry in known.items():
        facts = " ".join(one for one in every_credit if entry["credited_as"].split(" | ")[0] in one)
        facts += citation * (key in ("uhecrfit", "CapelMortlock2019"))
        values = " ".join(entry["fields"].values()).replace('{\\"u}', "ü")
        words, allowed = (set(re.findall(r"\d+|[^\W\d]+", one)) for one in (values, facts))
        assert words <= allowed | {"and", "others"}, key
    assert entries["Auger2021"]["annote"] == "The spectrum"


def test_a_fit_cites_only_what_it_used_and_an_unknown_credit_is_kept(saved):
    written = read_text(saved.page.with_name("references.bib"), "references")
    assert list(entries_of(written)) == ["uhecrfit", "CapelMortlock2019"]
    (entry,) = entries_of(references_bib(["The field: Doe & Roe {2020"], "1.0")).values()
    assert entry == {"note": r"The field: Doe \& Roe (2020"}


def test_the_latex_table_has_the_quantiles_of_the_draws(saved):
    table = read_text(saved.page.with_name("parameters.tex"), "parameters")
    number = r"(-?[\d.]+)"
    cell = rf" & \${number}\^\{{\+{number}\}}_\{{-{number}\}}(?: \\times 10\^\{{{number}\}})?\$"
    for name, label in (("f", "$f$"), ("alpha", r"$\alpha$"), ("B", "$B$"), ("L", "$L$")):
        *numbers, exponent = re.search(re.escape(label) + cell, table).groups()
        median, above, below = np.array(numbers, float) * 10.0 ** int(exponent or 0)
        expected = np.quantile(saved.stored.draws[name], [0.5, 0.84, 0.16])
        found = [median, median + above, median - below]
        assert found == pytest.approx(expected, abs=0.05 * (above + below))
    assert f"sky & ${saved.stored.summary['log_bayes_factor_sky']:.2f}$" in table


@pytest.fixture(scope="module")
def nuclei_table(saved):
    model = checked_model(NUCLEI | {"fixed": {"alpha": -1}, "exposure": {"my_site": 0.1}})
    found = {"median": 2e-5, "central68": [1e-5, 4e-5], "central90": [1e-6, 6e-5], "upper95": 6e-5}
    parameters = {one.name: found for one in model.parameters() if one.is_reported}
    return parameters_tex(saved.stored.summary | {"parameters": parameters}, model.parameters())


def test_the_latex_table_has_limits_and_fixed_values_and_escapes_names(nuclei_table):
    assert r"$\alpha$ & $-1$ (fixed)" in nuclei_table
    assert r"exposure, my\_site & $2.0^{+2.0}_{-1.0} \times 10^{-5}$" in nuclei_table
    assert r"$< 6 \times 10^{-5}$" in nuclei_table
    assert nuclei_table.isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX on PATH")
def test_latex_and_bibtex_accept_them(saved, nuclei_table, every_credit, tmp_path):
    (tmp_path / "nuclei.tex").write_text(nuclei_table)
    shutil.copy(saved.page.with_name("parameters.tex"), tmp_path)
    stamp = saved.page.with_name("references.bib").read_text().splitlines()[-1]
    (tmp_path / "all.bib").write_text(f"{references_bib(every_credit, '1.0')}\n{stamp}\n")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\input{parameters}\par\input{nuclei}"
        r"\nocite{*}\bibliographystyle{plain}\bibliography{all}\end{document}"
    )
    latex = ("pdflatex", "-halt-on-error", "paper")
    for command in (latex, ("bibtex", "paper"), latex):
        run(*command, cwd=tmp_path)
    assert "Lunardini et~al." in (tmp_path / "paper.bbl").read_text()
