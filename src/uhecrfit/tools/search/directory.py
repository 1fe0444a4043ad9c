"""Everything that a search writes into its directory."""

import json
import shlex
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, cast

import numpy as np
import yaml

from uhecrfit.data.named import NAMED_CATALOGUES, NAMED_EVENTS
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.io.artefacts import save_figure, write_text
from uhecrfit.io.files import write_atomically
from uhecrfit.io.manifest import manifest_name, record_outputs
from uhecrfit.io.markup import TABLE_SUFFIXES, save_result_table
from uhecrfit.io.observatories import load_observatory
from uhecrfit.io.output_directory import staged
from uhecrfit.io.stamp import Provenance
from uhecrfit.pipeline.fit_directory import save_inputs
from uhecrfit.pipeline.reports import render_report
from uhecrfit.tools.search import words
from uhecrfit.tools.search.config import SEARCH_FIGURES
from uhecrfit.tools.search.steps import SearchRun
from uhecrfit.tools.search.stored import FinishedSearch
from uhecrfit.tools.search.tables import scan_table


def thresholds_text(thresholds_eev: Sequence[float]) -> str:
    """Return the thresholds as `--thresholds` takes them."""
    steps = np.diff(thresholds_eev)
    if len(steps) > 1 and np.ptp(steps) < 1e-10:
        return f"{thresholds_eev[0]:.12g}:{thresholds_eev[-1]:.12g}:{steps[0]:.9g}"
    return ",".join(f"{threshold:.12g}" for threshold in thresholds_eev)


def _is_as_published(data: DataSet) -> bool:
    named = NAMED_EVENTS.get(data.name)
    return (
        named is not None
        and "credit" in data.notes
        and data.observatory == load_observatory(named.observatory)
        and len(data.events) == named.rows - sum(data.notes["left_out"].values())
    )


def _command(
    data_sets: Sequence[DataSet], catalogue: Catalogue, settings: dict[str, Any], seed: int | None
) -> str:
    """Return the command that repeats the search, with the copies of any inputs that need them."""
    arguments = ["uhecrfit", "search"]
    for number, data in enumerate(data_sets, 1):
        copies = [f"events_{number}.ecsv", "--observatory", f"observatory_{number}.yaml"]
        arguments += ["--events", *([data.name] if _is_as_published(data) else copies)]
    named = catalogue.label in NAMED_CATALOGUES and not settings["catalogue_cuts"]
    flags = [
        ("catalogue", catalogue.label if named else "catalogue.ecsv"),
        *([("preset", settings["preset"])] if settings["preset"] else []),
        ("weights", settings["weights"]),
        ("attenuation", settings["attenuation"]),
        ("thresholds", thresholds_text(settings["thresholds_eev"])),
        ("angles", "{:.12g}:{:.12g}".format(*settings["angles_deg"])),
        *(("energy-ratio", f"{site}={ratio}") for site, ratio in settings["energy_ratios"].items()),
        ("skies", settings["skies"]),
        ("seed", seed),
        ("out", "../repeated"),
    ]
    return shlex.join(
        arguments + [str(one) for flag, value in flags for one in (f"--{flag}", value)]
    )


def _save_observatories(directory: Path, data_sets: Sequence[DataSet]) -> None:
    for number, data in enumerate(data_sets, 1):
        content = json.loads(json.dumps(asdict(data.observatory)))
        stated = {
            key: value for key, value in content.items() if key != "name" and value is not None
        }
        text = yaml.safe_dump(stated, sort_keys=False, allow_unicode=True)
        write_atomically(directory / f"observatory_{number}.yaml", text.encode())


def save_search(
    directory: Path, search: FinishedSearch, provenance: Provenance, command: str, place: str
) -> None:
    """Write the result, its table, its figures and its report.

    The report says that running `command` in `place` repeats the search.
    """
    from uhecrfit.tools.search.figures import search_figure

    search.save(directory, provenance)
    tables = [directory / f"scan.{suffix}" for suffix in TABLE_SUFFIXES]
    save_result_table(tables, scan_table(search.summary), provenance)
    for kind in SEARCH_FIGURES:
        paths = [directory / f"{kind}.{suffix}" for suffix in ("pdf", "png")]
        save_figure(paths, search_figure(kind, [search]), provenance)
    page = render_report(
        "search",
        directory,
        [*tables, *directory.glob("*.png")],
        # The page lists the warnings and caveats in the summaries of these.
        cast(Any, {"this search": search}),
        summary=search.summary,
        words=words,
        thresholds=thresholds_text(search.summary["settings"]["thresholds_eev"]),
        seed=provenance.seed,
        command=command,
        place=place,
        changed_fits=[],
    )
    write_text(directory / "report.html", page, "report", provenance)


def save_search_directory(
    directory: Path, run: SearchRun, search: FinishedSearch, provenance: Provenance
) -> None:
    """Replace the content of a claimed directory."""
    data_sets, catalogue = run.data_sets, run.catalogue
    command = _command(data_sets, catalogue, search.summary["settings"], provenance.seed)
    with staged(directory) as stage:
        save_inputs(stage, data_sets, catalogue, provenance)
        _save_observatories(stage, data_sets)
        save_search(stage, search, provenance, command, "the directory of this report")
        inputs = {manifest_name(path, directory): sha for path, sha in provenance.inputs.items()}
        record_outputs(stage, sorted(stage.iterdir()), inputs)
