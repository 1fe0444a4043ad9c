"""From a config to what the rules need: each fit and each likelihood table, fully specified."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from uhecrfit.data.named import NAMED_CATALOGUES, NAMED_EVENTS
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.field_names import field_name
from uhecrfit.io.observatories import load_observatory, observatory_path
from uhecrfit.io.stamp import to_json
from uhecrfit.models.interface import Model
from uhecrfit.models.needs import JobSize
from uhecrfit.models.registry import checked_model, needs_class, needs_of, require_fit_allowed
from uhecrfit.pipeline.config import Config, FitData, check_config, merged, with_defaults
from uhecrfit.strict import validated
from uhecrfit.studies.entries import Entries
from uhecrfit.studies.extended.fits import extended_fits, extended_searches
from uhecrfit.studies.nuclei.fits import nuclei_fits
from uhecrfit.studies.paper.fits import (
    paper_fits,
    simulation_fits,
)
from uhecrfit.tools.search.config import planned_searches

# The tables and figures name a built-in fit's other settings, so only these may change.
_CHANGEABLE = ("change_priors", "method")
# A guess at the bytes in a row of a user's file, to size jobs before the file is read.
_BYTES_PER_ROW = 30


@dataclass(frozen=True)
class PlannedTable:
    events: str
    observatory: str
    threshold_eev: float
    catalogue: str
    spec: dict[str, Any]

    @property
    def name(self) -> str:
        """Fits that differ only in the shapes of their priors share a table."""
        digest = hashlib.sha256(to_json([self.threshold_eev, self.spec]).encode()).hexdigest()[:8]
        parts = (self.events, self.catalogue, self.spec["model"], self.spec["likelihood"], digest)
        return ".".join(parts)

    @property
    def artefacts(self) -> dict[str, str]:
        """The further files, under the results directory, that its model reads."""
        return needs_class(self.spec["model"]).artefacts(self.spec)


@dataclass(frozen=True)
class PlannedFit:
    model: Model
    tables: tuple[PlannedTable, ...]

    @property
    def catalogue(self) -> str:
        return self.tables[0].catalogue

    @property
    def request(self) -> dict[str, Any]:
        return {
            "events": [table.events for table in self.tables],
            "threshold_eev": [table.threshold_eev for table in self.tables],
            "catalogue": self.catalogue,
            "settings": self.model.model_dump(mode="json", exclude_defaults=True),
        }


class Plan:
    """Checks all that can be checked without data, so that a fault stops the run before any job."""

    def __init__(self, content: Mapping[str, Any]) -> None:
        complete = with_defaults(content)
        own = complete["fits"]
        built_in = built_in_fits(check_config(complete | {"fits": {}}))
        for name in built_in.keys() & own if isinstance(own, Mapping) else ():
            if not isinstance(own[name], Mapping) or set(own[name]) - set(_CHANGEABLE):
                raise UhecrfitError(
                    f"The config's fits.{name} is a built-in fit, of which only "
                    f"{' and '.join(_CHANGEABLE)} may be set. Give your fit a name of its own."
                )
        self.config: Config = check_config(complete | {"fits": merged(built_in, own)})
        self.own_fits = [name for name in self.config.fits if name not in built_in]
        self.observatory = cache(load_observatory)
        self.observatories = self._observatories()
        self._data = {name: _data_of(name, entry) for name, entry in self.config.fits.items()}
        self._check_references()
        self.fits = {name: self._plan_fit(name, entry) for name, entry in self.config.fits.items()}
        self.own_fields = self._own_fields()
        self.changed_fits = [
            name
            for name in built_in
            if name in own or self.fits[name].model.priors in self.config.priors
        ]
        self.tables = {table.name: table for fit in self.fits.values() for table in fit.tables}
        self.searches = planned_searches(
            self.config.searches, extended_searches(self.config.extended), self.observatories
        )

    def _own_fields(self) -> dict[str, str]:
        """Return the path of each of the user's Galactic fields, by the name of its lens."""
        found: dict[str, str] = {}
        for fit in self.fits.values():
            if path := needs_of(fit.model).own_files().get("galactic_field"):
                other = found.setdefault(field_name(path), str(path))
                if not path.samefile(other):
                    raise UhecrfitError(
                        f"The config's fits name two Galactic fields, {other} and {path}, whose "
                        "lenses would have the same name. Rename one of the files."
                    )
        return found

    def _observatories(self) -> dict[str, str]:
        """Return the path of each event list's observatory."""
        names = {name: entry.observatory for name, entry in NAMED_EVENTS.items()}
        names["crpropa_sample"] = "auger2014"
        for section in ("simulations", "events"):
            for name, entry in getattr(self.config, section).items():
                if name in names:
                    raise UhecrfitError(
                        f"The config's {section}.{name}: that name is taken; choose another."
                    )
                try:
                    self.observatory(entry.observatory)
                except UhecrfitError as error:
                    raise UhecrfitError(
                        f"The config's {section}.{name}.observatory: {error}"
                    ) from None
                names[name] = entry.observatory
        return {name: str(observatory_path(observatory)) for name, observatory in names.items()}

    def _check_references(self) -> None:
        config = self.config
        for name in config.catalogues.keys() & NAMED_CATALOGUES:
            raise UhecrfitError(
                f"The config's catalogues.{name}: that name is taken; choose another."
            )
        for section in ("events", "catalogues"):
            for name, entry in getattr(config, section).items():
                if not Path(entry.file).is_file():
                    raise UhecrfitError(
                        f"The config's {section}.{name}.file: {entry.file} is not a file. "
                        f"Paths are taken from the working directory, {Path.cwd()}."
                    )
        references = {
            "paper.catalogues": config.paper.catalogues,
            "paper.sensitivity_catalogue": [config.paper.sensitivity_catalogue],
            "extended.catalogues": config.extended.catalogues,
            "extended.flux_weighted": config.extended.flux_weighted,
            "nuclei.catalogues": config.nuclei.catalogues,
            "nuclei.flux_weighted": config.nuclei.flux_weighted,
            **{
                f"simulations.{name}.catalogue": [one.catalogue]
                for name, one in config.simulations.items()
            },
            **{f"fits.{name}.catalogue": [self._data[name].catalogue] for name in self.own_fits},
        }
        for key, names in references.items():
            _require_known(key, names, [*NAMED_CATALOGUES, *config.catalogues], "catalogues")
        for name, search in config.searches.items():
            key, known = f"searches.{name}", [*NAMED_CATALOGUES, *config.catalogues]
            _require_known(f"{key}.catalogue", [search.catalogue], known, "catalogues")
            _require_known(f"{key}.events", search.events, list(self.observatories), "events")
        if config.paper.sensitivity_catalogue not in config.paper.catalogues:
            raise UhecrfitError(
                "The config's paper.sensitivity_catalogue must be one of paper.catalogues."
            )
        lowest = min(config.extended.threshold_eev, *config.extended.scan_eev)
        self._threshold("extended.threshold_eev or scan_eev", "auger2022", lowest)
        self._threshold("nuclei.threshold_eev", "auger2022", config.nuclei.threshold_eev)

    def _threshold(self, key: str, events: str, wanted: float | None) -> float:
        lowest = self.observatory(self.observatories[events]).threshold_eev
        if wanted is not None and wanted < lowest:
            raise UhecrfitError(
                f"The config's {key}: {wanted:g} EeV is below the threshold of {events}'s "
                f"observatory. Give {lowest:g} or more."
            )
        return float(wanted or lowest)

    def _plan_fit(self, name: str, entry: Mapping[str, Any]) -> PlannedFit:
        key, data = f"fits.{name}", self._data[name]
        _require_known(f"{key}.events", data.events, list(self.observatories), "events")
        observatories = [self.observatory(self.observatories[events]) for events in data.events]
        published = [events for events in data.events if events in NAMED_EVENTS]
        sites = {self.observatory(self.observatories[events]).site for events in published}
        if len(sites) < len(published):
            raise UhecrfitError(
                f"The config's {key}.events: {' and '.join(published)} include lists from one "
                "observatory that overlap, and would count events twice. Keep one of them."
            )
        thresholds = data.threshold_eev * (len(data.events) if len(data.threshold_eev) == 1 else 1)
        if len(thresholds) != len(data.events):
            raise UhecrfitError(
                f"The config's {key}.threshold_eev needs one value, or one for each event list."
            )

        origin = f"The config's {key}"
        settings = {one: value for one, value in entry.items() if one not in FitData.model_fields}
        model = checked_model(settings, observatories, origin)
        if changes := model.changes_from_prior_sets(self.config.priors):
            origin += f" (with priors.{model.priors})"
            model = checked_model(settings | changes, observatories, origin)
        try:
            needs_of(model).own_files()
        except UhecrfitError as error:
            raise UhecrfitError(f"{origin}: {error}") from None
        tables = tuple(
            PlannedTable(
                events,
                self.observatories[events],
                self._threshold(f"{key}.threshold_eev", events, threshold),
                data.catalogue,
                model.table_spec(observatory.site),
            )
            for events, observatory, threshold in zip(
                data.events, observatories, thresholds, strict=True
            )
        )
        require_fit_allowed(model, [table.threshold_eev for table in tables], origin)
        return PlannedFit(model, tables)

    def directions_only(self, name: str) -> PlannedFit:
        """Plan the same events and catalogue as a fit's, with the directions-only model."""
        entry = self.config.fits[name]
        kept = {key: entry[key] for key in ("weights", "priors") if key in entry}
        return self._plan_fit(name, kept | {"model": "directions"})

    def under_field(self, name: str, field: str) -> PlannedFit:
        """Plan the same fit under a Galactic field, or under several."""
        return self._plan_fit(name, self.config.fits[name] | {"galactic_field": field})

    def table_size(self, table: PlannedTable) -> JobSize:
        events, sources = self.event_rows(table.events), self.source_rows(table.catalogue)
        return needs_class(table.spec["model"]).table_job_size(table.spec, events, sources)

    def fit_size(self, name: str) -> JobSize:
        fit = self.fits[name]
        events = sum(self.event_rows(table.events) for table in fit.tables)
        return needs_of(fit.model).fit_job_size(events, self.source_rows(fit.catalogue))

    def associations_size(self, name: str) -> JobSize:
        """That job passes over the sources once for each of a fit's tables, as they did."""
        return JobSize(*map(sum, zip(*map(self.table_size, self.fits[name].tables), strict=True)))

    def event_rows(self, name: str) -> int:
        """Estimate how many events a list has, to size its jobs."""
        if name in self.config.events:
            return _rows_in(self.config.events[name].file, 100_000)
        if name in self.config.simulations:
            entry = self.config.simulations[name]
            # A flux of 1 km⁻² yr⁻¹ gives Auger some tens of thousands of events.
            return entry.events or round(50_000 * (entry.total_flux or 0))
        return NAMED_EVENTS[name].rows if name in NAMED_EVENTS else 2000

    def source_rows(self, name: str) -> int:
        if name in NAMED_CATALOGUES:
            return NAMED_CATALOGUES[name].rows
        return _rows_in(self.config.catalogues[name].file, 1_000_000)


def _data_of(name: str, entry: Mapping[str, Any]) -> FitData:
    content = {key: value for key, value in entry.items() if key in FitData.model_fields}
    return validated(FitData, content, f"The config's fits.{name}")


def _rows_in(file: str, most: int) -> int:
    unpacking = 5 if file.endswith(".gz") else 1
    return min(most, 1 + unpacking * Path(file).stat().st_size // _BYTES_PER_ROW)


def _require_known(key: str, names: list[str], known: list[str], section: str) -> None:
    for name in names:
        if name not in known:
            raise UhecrfitError(
                f"The config's {key} names {name!r}, which is none of {', '.join(known)}. "
                f"Use one of those, or describe your file under `{section}`."
            )
        if names.count(name) > 1:
            raise UhecrfitError(f"The config's {key} names {name!r} twice. Give it once.")


def built_in_fits(config: Config) -> Entries:
    """Return the studies' fits, as entries of the config."""
    return (
        paper_fits(config.paper, config.simulations["simulation"])
        | simulation_fits("demo", config.simulations["demo"])
        | extended_fits(config.extended)
        | nuclei_fits(config.nuclei)
    )
