"""What shows one fit: its page, and its table and references for a paper.

These ask a model for nothing but its declared parameters and its credits.
"""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from PIL import Image

from uhecrfit.data.named import FIT_FIGURES, PARAMETERS_TEX, REFERENCES_BIB
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.inference.summaries import with_limits
from uhecrfit.io.artefacts import write_text
from uhecrfit.io.stamp import Provenance
from uhecrfit.models.parameters import Parameter
from uhecrfit.models.registry import needs_of
from uhecrfit.pipeline.description import input_credits
from uhecrfit.pipeline.reports import render_report
from uhecrfit.plots.fit_figures import HasProducts
from uhecrfit.products.event_sources import event_sources
from uhecrfit.products.glossary import COLUMNS, FILES, meaning_of
from uhecrfit.products.parameters_tex import parameters_tex
from uhecrfit.products.references import merged_credits, own_credits, references_bib
from uhecrfit.products.residuals import WINDOW_DEG
from uhecrfit.products.stored import StoredFit
from uhecrfit.products.wording import EVIDENCE_PARTS, limit_text, priors_text, rounded, superscripts
from uhecrfit.version import __version__


def _whole_summary(
    stored: StoredFit, fit: HasProducts, data_sets: Sequence[DataSet], catalogue: Catalogue
) -> dict[str, Any]:
    """Return the stored summary, with whatever limits and credits an earlier version left out."""
    summary = stored.summary
    credits = input_credits(data_sets, catalogue) + needs_of(fit.model).credits()
    return summary | {
        "parameters": with_limits(summary["parameters"], fit.model.parameters(), fit.draws),
        "credits": merged_credits(credits, summary.get("credits", ())),
    }


def _parameter_row(parameter: Parameter, found: Mapping[str, Any]) -> dict[str, str]:
    def interval(key: str) -> str:
        return " to ".join(rounded(end, found) for end in found[key])

    bounded = all(map(math.isfinite, parameter.bounds))
    numbers = {
        "median": rounded(found["median"], found),
        "central68": interval("central68"),
        "central90": interval("central90"),
        "limit": limit_text("", found).removesuffix(" at 95%").strip(),
        "bounds": "{:.3g} to {:.3g}".format(*parameter.bounds) if bounded else "",
    }
    return {
        "name": parameter.name,
        "unit": ", ".join(filter(None, (superscripts(parameter.unit), parameter.remark))),
        **{key: text.replace("-", "−") for key, text in numbers.items()},
    }


def _setting_text(value: Any) -> str:
    if isinstance(value, list) and not any(isinstance(one, list | dict) for one in value):
        return ", ".join(map(_setting_text, value))
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _settings_rows(summary: Mapping[str, Any]) -> dict[str, str]:
    settings = {key: value for key, value in summary["settings"].items() if key != "options"}
    settings["priors"] = priors_text(summary)
    settings |= summary["settings"]["options"] | {"seed": summary["provenance"]["seed"]}
    return {key: _setting_text(value) for key, value in settings.items()}


def _other_figures(paths: Sequence[Path]) -> dict[str, str]:
    """Return the captions of the model's own figures, which each carries as its PNG's title."""
    captions = {}
    for path in paths:
        if path.stem not in FIT_FIGURES:
            with Image.open(path) as image:
                captions[path.stem] = image.info.get("Title", "")
    return captions


def _files(directory: Path, settings: Mapping[str, Any]) -> dict[str, str]:
    """Return what each data file holds, by its path from the fit's directory."""
    files = dict(FILES)
    # The workflow keeps the inputs, and the manifest, in its results directory.
    own = (directory / "catalogue.ecsv").exists()
    for number, name in enumerate(settings["events"], 1):
        files[f"events_{number}.ecsv" if own else f"../../events/{name}.ecsv"] = (
            f"The events of {name}"
        )
    files["catalogue.ecsv" if own else f"../../catalogues/{settings['catalogue']}.ecsv"] = (
        "The catalogue"
    )
    found = {name: content for name, content in files.items() if (directory / name).exists()}
    # It is written last, since it holds the hash of this page.
    return found | ({"manifest.json": "Each file's SHA-256, for uhecrfit verify"} if own else {})


def fit_report(
    directory: Path, fit: HasProducts, data_sets: Sequence[DataSet], catalogue: Catalogue
) -> str:
    """Return the page of a fit whose summary and figures are in `directory`."""
    stored, figures = StoredFit(directory), sorted(directory.glob("*.png"))
    summary = _whole_summary(stored, fit, data_sets, catalogue)
    declared, found = fit.model.parameters(), summary["parameters"]
    return render_report(
        "fit",
        directory,
        figures,
        {"this fit": stored},
        declared=declared,
        meanings={one.name: meaning_of(one) for one in declared if one.reported},
        column_meanings=COLUMNS,
        window_deg=WINDOW_DEG,
        files=_files(directory, summary["settings"]),
        summary=summary,
        # Version 0.1 kept the warnings of failed checks out of the summary.
        warnings=fit.checks["warnings"],
        parameters=[_parameter_row(one, found[one.name]) for one in declared if one.name in found],
        fixed={
            one.name: f"{one.fixed:g} {superscripts(one.unit)}" for one in declared if one.is_fixed
        },
        evidence=[part for part in EVIDENCE_PARTS if summary.get(part.key) is not None],
        sources=fit.sources,
        checks=fit.checks,
        sky=event_sources(fit.associations, fit.sources, data_sets, catalogue),
        other_figures=_other_figures(figures),
        settings=_settings_rows(summary),
        command=summary.get("command"),
    )


def save_fit_report(
    directory: Path,
    fit: HasProducts,
    data_sets: Sequence[DataSet],
    catalogue: Catalogue,
    provenance: Provenance,
) -> None:
    """Write the table, the references and the page of a fit whose other files are in place."""
    summary = _whole_summary(StoredFit(directory), fit, data_sets, catalogue)
    table = parameters_tex(summary, fit.model.parameters())
    write_text(directory / PARAMETERS_TEX, table, "parameters", provenance)
    references = references_bib(own_credits(__version__) + summary["credits"], __version__)
    write_text(directory / REFERENCES_BIB, references, "references", provenance)
    page = fit_report(directory, fit, data_sets, catalogue)
    write_text(directory / "report.html", page, "report", provenance)
