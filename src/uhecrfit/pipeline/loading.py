"""A saved fit, opened again with its data, from `--out` or from the workflow's `results/fits/`."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from astropy.table import Table

from uhecrfit.arrays import Floats
from uhecrfit.data.observatory import Observatory, ZenithBand
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.errors import UhecrfitError
from uhecrfit.inference.chains import Chains
from uhecrfit.inference.summaries import with_limits
from uhecrfit.io.artefacts import read_draws
from uhecrfit.io.files import sha256_of
from uhecrfit.io.observatories import load_observatory
from uhecrfit.io.samples import load_catalogue, load_events
from uhecrfit.io.stamp import STAMP_KEY, Provenance
from uhecrfit.models.interface import Model, Posterior
from uhecrfit.models.registry import builder_of
from uhecrfit.pipeline.fits import FinishedFit
from uhecrfit.products.products import Products
from uhecrfit.products.stored import StoredFit


class StoredProducts(Products):
    """Reads each product that the directory holds, and computes any other from the stored draws."""

    _stored: StoredFit

    def __init__(self, stored: StoredFit) -> None:
        seed = stored.summary["provenance"]["seed"]
        # Products is a frozen dataclass, so its fields cannot be assigned.
        vars(self).update(_stored=stored, files={}, draws=stored.draws, seed=seed)

    @property
    def model(self) -> Model:
        return self._stored.model

    def _input(self, own_name: str, in_workflow: str) -> Path:
        """Find a stored input beside the fit, or where the workflow keeps it."""
        directory, inputs = self._stored.directory, self._stored.summary["provenance"]["inputs"]
        if (directory / own_name).exists():
            return directory / own_name
        path = directory.resolve().parent.parent / in_workflow
        if not path.exists() or sha256_of(path) != inputs.get(in_workflow):
            raise UhecrfitError(
                f"The fit in {directory} has its draws and summary, but this needs its data too, "
                f"and {path} is missing or has changed since. Keep the fit in its results "
                "directory, and run the workflow there again."
            )
        return path

    def _observatories(self) -> list[Observatory]:
        summary = self._stored.summary
        stamp = summary["provenance"]
        stored = summary["data"].get("observatories") or stamp["parameters"].get("observatories")
        if stored:
            return [_as_observatory(fields) for fields in stored]
        # The workflow of version 0.1 recorded only the paths of their files.
        paths = {Path(path).stem: path for path in stamp["inputs"] if Path(path).is_file()}
        names = summary["settings"]["observatories"]
        return [load_observatory(paths.get(name, name)) for name in names]

    @cached_property
    def data_sets(self) -> list[DataSet]:
        settings, data_sets = self._stored.summary["settings"], []
        lists = zip(
            settings["events"], self._observatories(), settings["threshold_eev"], strict=True
        )
        for number, (name, observatory, threshold_eev) in enumerate(lists, 1):
            events, notes = load_events(self._input(f"events_{number}.ecsv", f"events/{name}.ecsv"))
            kept = events[events.energy_eev >= threshold_eev]
            notes.pop(STAMP_KEY)
            data_sets.append(DataSet(name, kept, observatory, threshold_eev, notes))
        return data_sets

    @cached_property
    def catalogue(self) -> Catalogue:
        label = self._stored.summary["settings"]["catalogue"]
        return replace(
            load_catalogue(self._input("catalogue.ecsv", f"catalogues/{label}.ecsv")), label=label
        )

    @cached_property
    def posterior(self) -> Posterior:
        return builder_of(self.model).posterior(self.data_sets, self.catalogue, {})

    def _read_or_compute(self, product: str, file_name: str) -> Any:
        if (self._stored.directory / file_name).exists():
            return getattr(self._stored, product)
        return getattr(super(), product)

    @cached_property
    def associations(self) -> Table:
        return self._read_or_compute("associations", "associations.ecsv")

    @cached_property
    def sources(self) -> Table:
        return self._read_or_compute("sources", "sources.ecsv")

    @cached_property
    def flux_maps(self) -> dict[str, Floats]:
        return self._read_or_compute("flux_maps", "flux_map.fits")

    @cached_property
    def replicas(self) -> dict[str, Any]:
        return self._read_or_compute("replicas", "replicas.h5")

    @cached_property
    def checks(self) -> dict[str, Any]:
        return _unstamped(self._read_or_compute("checks", "predictive.json"))


def _as_observatory(fields: dict[str, Any]) -> Observatory:
    bands = tuple(ZenithBand(**band) for band in fields["zenith_bands"])
    caveats = tuple(fields.get("caveats", ()))
    return replace(Observatory(**fields), zenith_bands=bands, caveats=caveats)


def _unstamped(document: dict[str, Any]) -> dict[str, Any]:
    return {
        key: one for key, one in document.items() if key not in ("schema_version", "provenance")
    }


def load_fit(directory: Path) -> FinishedFit:
    """Open a fit. Its quantiles, limits and `log_evidence` are added if it was stored without."""
    if not (directory / "summary.json").is_file():
        raise UhecrfitError(
            f"{directory} holds no finished fit: it has no summary.json. Give the --out of a fit, "
            "or a directory under results/fits."
        )
    stored = StoredFit(directory)
    summary, stamp = _unstamped(stored.summary), stored.summary["provenance"]
    in_file = read_draws(directory / "posterior.nc")
    draws = {name: in_file[name] for name in summary["parameters"]}
    summary["parameters"] = with_limits(summary["parameters"], stored.model.parameters(), draws)
    if not stored.model.uses_energies:
        for suffix in ("", "_error"):
            summary.setdefault(
                f"log_bayes_factor_sky{suffix}", summary[f"log_bayes_factor{suffix}"]
            )
    summary.setdefault("log_evidence", summary["direct_integration"]["log_integral"])
    statistics = read_draws(directory / "posterior.nc", "sample_stats")
    statistics["diverging"] = statistics["diverging"].astype(bool)
    provenance = Provenance(stamp["parameters"], stamp["seed"], stamp["inputs"])
    chains = Chains(draws, statistics, summary, faults=[])
    return FinishedFit(chains, summary, StoredProducts(stored), provenance)
