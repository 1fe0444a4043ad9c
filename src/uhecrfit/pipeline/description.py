"""What a fit's summary says of its inputs: the settings, the sizes, and every warning on them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from uhecrfit.data.named import NAMED_EVENTS, label_of
from uhecrfit.data.observatory import Observatory
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.inference.settings import DEFAULT_SEED, SamplerSettings
from uhecrfit.io.observatories import load_observatory
from uhecrfit.models.interface import MAIN_SETTINGS, Model
from uhecrfit.paths import RESOURCES
from uhecrfit.pipeline.command_line import fit_command


def _options(model: Model, data_sets: Sequence[DataSet], catalogue: Catalogue) -> dict[str, Any]:
    """Return all that departs from the defaults, in the model and in the choice of data."""
    options = model.options()
    if any(data.threshold_eev != data.observatory.threshold_eev for data in data_sets):
        options["threshold_eev"] = [data.threshold_eev for data in data_sets]
    if own_errors := [data.name for data in data_sets if data.events.has_own_errors]:
        options["per_event_errors"] = own_errors
    if any(
        data.name in NAMED_EVENTS
        and data.observatory.name != NAMED_EVENTS[data.name].observatory
        and not data.events.simulated
        for data in data_sets
    ):
        options["observatories"] = [data.observatory.name for data in data_sets]
    if cuts := catalogue.notes.get("cuts"):
        options["catalogue_cuts"] = dict(cuts)
    return options


def describe(model: Model, data_sets: Sequence[DataSet], catalogue: Catalogue) -> dict[str, Any]:
    return {
        "settings": {
            "events": [data.name for data in data_sets],
            "catalogue": catalogue.label,
            **{key: getattr(model, key) for key in MAIN_SETTINGS},
            "observatories": [data.observatory.name for data in data_sets],
            "threshold_eev": [data.threshold_eev for data in data_sets],
            "options": _options(model, data_sets, catalogue),
        },
        "data": {
            "events": [len(data.events) for data in data_sets],
            "events_below_threshold": [
                sum(data.notes.get("left_out", {}).values()) for data in data_sets
            ],
            "sources": len(catalogue),
            "observatories": [asdict(data.observatory) for data in data_sets],
            "simulated": any(data.events.simulated for data in data_sets),
        },
    }


def _noted(key: str, data_sets: Sequence[DataSet], catalogue: Catalogue) -> list[str]:
    all_notes = (*(data.notes for data in data_sets), catalogue.notes)
    return [text for notes in all_notes for text in notes.get(key, [])]


def energy_scale_warnings(model: Model, data_sets: Sequence[DataSet]) -> list[str]:
    """Two sites' energies differ by 10% or more, which a fit would take for a source's spectrum."""
    real = [data for data in data_sets if not data.events.simulated]
    by_site = model.other_sites() | {data.observatory.site: data.name for data in real}
    fixed = [site for site in by_site if site not in model.energy_scale]
    if not model.uses_energies or not real or len(fixed) < 2:
        return []
    named = " and ".join(f"{site} ({by_site[site]})" for site in fixed)
    # All but one site, and only those with events, since the flag takes no other.
    freed = [site for site in fixed if site in {data.observatory.site for data in real}]
    flags = " ".join(f"--energy-scale {site}" for site in freed[1 - len(fixed) :])
    return [
        f"This fit takes the energies of {named} to be on the same scale. Sites differ by 10% or "
        "more, and the fit can then give the mismatch to the catalogue, with a false f and Bayes "
        f"factor. Leave the scale uncertain: {flags} (config: energy_scale)."
    ]


def input_warnings(data_sets: Sequence[DataSet], catalogue: Catalogue) -> list[str]:
    """Return what may be wrong with these inputs."""
    warnings = _noted("warnings", data_sets, catalogue)
    simulated = [data.notes["inputs"] for data in data_sets if "inputs" in data.notes]
    if len({inputs["total_flux"] for inputs in simulated}) > 1:
        warnings.append(
            "These lists were simulated with different fluxes. Give each the same total_flux."
        )
    return list(dict.fromkeys(warnings))


def input_caveats(data_sets: Sequence[DataSet], catalogue: Catalogue) -> list[str]:
    """Return the known limits of the named data sets and of the observatories."""
    of_arrays = [text for data in data_sets for text in data.observatory.caveats]
    return list(dict.fromkeys(of_arrays + _noted("caveats", data_sets, catalogue)))


def input_credits(data_sets: Sequence[DataSet], catalogue: Catalogue) -> list[str]:
    """Return whom to cite for the named data, each after the input that it is for."""
    inputs = [(f"The events ({label_of(data.name)})", data.notes) for data in data_sets]
    inputs.append((f"The catalogue ({label_of(catalogue.label)})", catalogue.notes))
    return [f"{name}: {notes['credit']}" for name, notes in inputs if "credit" in notes]


def _read_as(notes: Mapping[str, Any], rows: int) -> dict[str, Any]:
    """Return how a sample was read, or nothing if it has been changed since."""
    read_as = notes.get("read_as", {})
    return dict(read_as) if read_as.get("rows") == rows else {}


def _observatory_argument(observatory: Observatory) -> str:
    """A user's edited copy of a bundled file keeps its name, but must not be taken for it."""
    name = observatory.name
    has_bundled_name = (RESOURCES / "observatories" / f"{name}.yaml").exists()
    return name if has_bundled_name and load_observatory(name) == observatory else f"{name}.yaml"


def repeating_command(
    model: Model,
    data_sets: Sequence[DataSet],
    catalogue: Catalogue,
    sampling: SamplerSettings,
    seed: int,
) -> str | None:
    lists = []
    for data in data_sets:
        read_as = _read_as(data.notes, len(data.events))
        observatory = {"observatory": _observatory_argument(data.observatory)}
        lists.append(read_as and observatory | read_as | {"threshold": data.threshold_eev})
    settings = model.model_dump(mode="json", exclude_defaults=True)
    settings |= sampling.model_dump(exclude_defaults=True)
    settings |= {} if seed == DEFAULT_SEED else {"seed": seed}
    return fit_command(lists, _read_as(catalogue.notes, len(catalogue)), settings)
