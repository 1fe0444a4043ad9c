"""The page of one fit. It asks a model for nothing but its declared parameters."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PIL import Image

from uhecrfit.data.named import FIT_FIGURES
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.models.parameters import Parameter
from uhecrfit.pipeline.reports import render_report
from uhecrfit.products.event_sources import event_sources
from uhecrfit.products.stored import StoredFit
from uhecrfit.products.wording import EVIDENCE_PARTS, limit_text, rounded, superscripts

if TYPE_CHECKING:
    from uhecrfit.plots.fit_figures import HasProducts


def _with_quantiles(summary: Mapping[str, Any], fit: "HasProducts") -> dict[str, Any]:
    """Version 0.1 stored no medians or limits, so those come from the draws."""
    parameters = dict(summary["parameters"])
    for one in fit.model.parameters():
        if one.name in parameters and "median" not in parameters[one.name]:
            from uhecrfit.inference.summaries import limit_of, quantiles_of

            draws = fit.draws[one.name]
            parameters[one.name] = parameters[one.name] | quantiles_of(draws) | limit_of(one, draws)
    return {**summary, "parameters": parameters}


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


def fit_report(
    directory: Path, fit: "HasProducts", data_sets: Sequence[DataSet], catalogue: Catalogue
) -> str:
    """Return the page of a fit whose summary and figures are in `directory`."""
    stored, figures = StoredFit(directory), sorted(directory.glob("*.png"))
    summary = _with_quantiles(stored.summary, fit)
    declared, found = fit.model.parameters(), summary["parameters"]
    return render_report(
        "fit",
        figures,
        {"this fit": stored},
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
