"""The settings and parameters of the model with nuclei."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from uhecrfit.arrays import Floats
from uhecrfit.data.composition import NAMED_MASSES, NAMED_SPECTRA
from uhecrfit.data.nuclear import ELEMENTS, NUCLEAR_FILES
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.field_names import field_name, field_names, field_path, fields_in
from uhecrfit.models.interface import (
    Files,
    JobSize,
    Model,
    Point,
    Points,
    Posterior,
    Simulator,
    Table,
)
from uhecrfit.models.nuclei.priors import LIMITS, NucleiFixed, NucleiPriors
from uhecrfit.models.nuclei.spec import Law, TableSpec
from uhecrfit.models.nuisances import nuisance_parameters
from uhecrfit.models.parameters import DETECTED_FRACTION, FRACTION, Parameter
from uhecrfit.models.priors import BetaPrior, Prior
from uhecrfit.strict import load_yaml

if TYPE_CHECKING:
    from uhecrfit.models.nuclei.composition import Composition

# f and the total flux refer to dN/dE at this true energy.
REFERENCE_EEV = 40.0
# The spectrum and the moments of ln A are on this site's energy scale.
COMPOSITION_SITE = "auger"
# Auger's two releases of the spectrum differ by about this much.
SPECTRUM_NORM_SIGMA = 0.05
_PULL_LABELS = {"mean_ln_a_pull": "mean ln A pull", "var_ln_a_pull": "var ln A pull"}
PULLS = tuple(_PULL_LABELS)

_LABELS = {
    "alpha": Parameter("alpha", r"$\alpha$"),
    "log10_cutoff": Parameter("log10_cutoff", r"$\log_{10}(R_\mathrm{cut} / \mathrm{V})$"),
    "blur": Parameter("blur", "blur", "deg", sources_only=True, remark="at 10 EV"),
    "B": Parameter("B", "$B$", "nG", sources_only=True),
}
_METHOD = "The model of the sources: Pierre Auger Collaboration, JCAP 04 (2017) 038"
_ENSEMBLES = ("uf23", "all")
_NAMED_TABLES = {"spectrum": NAMED_SPECTRA, "masses": NAMED_MASSES}
# About how many times larger an uncertain energy scale makes a table.
_SCALE_NODES = 20

# Snakemake would read braces as a wildcard.
NameOrPath = Annotated[str, Field(pattern=r"^[^{}]+$")]


def _is_named(choice: str) -> bool:
    return choice in (*NAMED_SPECTRA, *NAMED_MASSES, *field_names(), *_ENSEMBLES)


def _marginalised(
    name: str, label: str, prior: Prior, unit: str = "", remark: str = ""
) -> Parameter:
    return Parameter(
        name, label, unit, prior, marginalised=True, in_corner_plot=False, remark=remark
    )


class NucleiModel(Model):
    """Five elements with a rigidity cut-off, after the Auger Collaboration's combined fit."""

    model: Literal["nuclei"]
    likelihood: Literal["exact"] = "exact"
    priors: Literal["weak"] = "weak"
    spectrum: NameOrPath | None = None
    masses: NameOrPath | None = None
    galactic_field: NameOrPath | None = None
    evolution: float = Field(default=0.0, ge=-10, le=10)
    deflection: Law = "blur"
    change_priors: NucleiPriors = NucleiPriors()
    fixed: NucleiFixed = NucleiFixed()

    figures = ("spectrum", "masses", "injection")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        changed = {name for name, prior in self.change_priors if prior}
        fixed = {name for name in (*LIMITS, "f") if getattr(self.fixed, name) is not None}
        if (other := "B" if self.deflection == "blur" else "blur") in changed | fixed:
            raise ValueError(f"{other} is a parameter only with deflection: {other}")
        if both := changed & (fixed if self.free_elements else fixed | {"shares"}):
            raise ValueError(f"{min(both)} is fixed, so it takes no prior; remove one of the two")
        if self.fixed.f == 0 and (self.galactic_field or self.deflection in changed | fixed):
            unused = "galactic_field" if self.galactic_field else self.deflection
            raise ValueError(f"f is fixed at 0, so {unused} has no source to act on; leave it out")
        return self

    @model_serializer(mode="wrap")
    def _without_folders(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Stamps and summaries name a user's file, but none of its folders."""
        content = serialise(self)
        for key in (*_NAMED_TABLES, "galactic_field"):
            if (choice := content.get(key)) and not _is_named(choice):
                name = Path(choice).name
                content[key] = f"./{name}" if _is_named(name) else name
        return content

    @property
    def has_sources(self) -> bool:
        return self.fixed.f != 0

    @property
    def field_choices(self) -> tuple[str, ...]:
        """The Galactic fields, which have equal prior weight."""
        if self.galactic_field in _ENSEMBLES:
            return fields_in(self.galactic_field)
        return (self.galactic_field,) if self.galactic_field else ()

    @property
    def free_elements(self) -> list[str]:
        return [name for name in ELEMENTS if name not in self.fixed.known_shares]

    def _share_parameters(self) -> list[Parameter]:
        """A Dirichlet prior, as each element's independent fraction of what those before leave."""
        free, known = self.free_elements, self.fixed.known_shares
        concentrations = list(map(self.change_priors.concentration, free))
        fractions = [
            Parameter(
                f"stick_{name}",
                "",
                prior=BetaPrior(
                    distribution="beta", a=concentrations[index], b=sum(concentrations[index + 1 :])
                ),
                reported=False,
            )
            for index, name in enumerate(free[:-1])
        ]
        shares = [
            Parameter(f"share_{name}", f"share of {name}", fixed=known.get(name), limits=(0, 1))
            for name in ELEMENTS
        ]
        return fractions + shares

    def parameters(self) -> list[Parameter]:
        priors = self.change_priors
        alpha, cutoff, deflection = (
            replace(_LABELS[name], prior=priors.bounded(name), fixed=getattr(self.fixed, name))
            for name in ("alpha", "log10_cutoff", self.deflection)
        )
        flux = priors.total_flux or Prior(distribution="loguniform")
        norm = Prior(distribution="lognormal", median=1, sigma=SPECTRUM_NORM_SIGMA)
        pull = Prior(distribution="normal", mean=0, sd=1).within(-np.inf, np.inf)
        at_reference = f"dN/dE at {REFERENCE_EEV:g} EeV"
        return [
            replace(
                FRACTION,
                prior=priors.f or FRACTION.prior,
                fixed=self.fixed.f,
                remark=f"of {at_reference}",
            ),
            *[DETECTED_FRACTION] * (self.fixed.f not in (0, 1)),
            alpha,
            cutoff,
            *self._share_parameters(),
            *[deflection] * self.has_sources,
            *nuisance_parameters(self.energy_scale, self.exposure),
            _marginalised("total_flux", "total flux", flux, "km^-2 yr^-1 EeV^-1", at_reference),
            *[_marginalised("spectrum_norm", "spectrum norm", norm)] * bool(self.spectrum),
            *[_marginalised(name, _PULL_LABELS[name], pull) for name in PULLS if self.masses],
        ]

    def completed(self, points: Mapping[str, Any]) -> dict[str, Floats]:
        """Return one point or many as arrays, with the fixed parameters and all five shares."""
        values = {name: np.atleast_1d(np.asarray(value, float)) for name, value in points.items()}
        size = len(next(iter(values.values())))
        known = {f"share_{name}": share for name, share in self.fixed.known_shares.items()}
        for name, value in {**dict(self.fixed), **known}.items():
            if isinstance(value, int | float) and name not in values:
                values[name] = np.full(size, float(value))
        left = np.full(size, 1 - sum(known.values()))
        for name in self.free_elements:
            if f"share_{name}" not in values:
                values[f"share_{name}"] = left * values.get(f"stick_{name}", 1.0)
            left = left - values[f"share_{name}"]
        return values

    def draw_from_priors(self, rng: np.random.Generator) -> dict[str, float]:
        """With several fields, `field` is the index of one."""
        if not (flux := self.change_priors.total_flux) or flux.distribution != "lognormal":
            raise UhecrfitError(
                "A log-uniform total flux cannot be drawn. Give total_flux a lognormal prior in "
                "change_priors."
            )
        point: Points = self.completed(super().draw_from_priors(rng))
        drawn = {name: float(values[0]) for name, values in point.items()}
        if len(self.field_choices) > 1:
            drawn["field"] = float(rng.integers(len(self.field_choices)))
        return drawn

    @property
    def program(self) -> str:
        return "nuclei"

    def table_spec(self, site: str) -> dict[str, Any]:
        bounds = {one.name: one.bounds for one in self.parameters()}
        spec = TableSpec(
            model=self.model,
            likelihood=self.likelihood,
            weights=self.weights,
            evolution=self.evolution,
            law=self.deflection,
            fields=tuple(map(field_name, self.field_choices)),
            alpha=bounds["alpha"],
            log10_cutoff=bounds["log10_cutoff"],
            typical_shares=tuple(self.fixed.known_shares.get(name, 0.2) for name in ELEMENTS),
            deflection=bounds.get(self.deflection),
            energy_scale=bounds.get(f"energy_scale_{site}", (1.0, 1.0)),
        )
        return asdict(spec)

    @classmethod
    def artefacts(cls, spec: Mapping[str, Any]) -> dict[str, str]:
        lenses = {f"lens_{index}": f"lenses/{name}.h5" for index, name in enumerate(spec["fields"])}
        return {"response": "nuclei/response.h5", **lenses}

    def downloads(self) -> dict[str, str]:
        return {
            key: known[getattr(self, key)].files[0]
            for key, known in _NAMED_TABLES.items()
            if getattr(self, key) in known
        }

    def own_files(self) -> dict[str, Path]:
        files = {}
        for key, known in _NAMED_TABLES.items():
            if (choice := getattr(self, key)) and choice not in known:
                if not Path(choice).is_file():
                    raise UhecrfitError(
                        f"{key}: {choice!r} is neither a file nor one of {', '.join(known)}. "
                        "Check the path, or give one of those."
                    )
                files[key] = Path(choice)
        if (choice := self.galactic_field) and choice not in (*field_names(), *_ENSEMBLES):
            files["galactic_field"] = field_path(choice)
        return files

    def credits(self) -> list[str]:
        from uhecrfit.io.downloads import download_named

        files = (*self.downloads().values(), *NUCLEAR_FILES)
        credits = [_METHOD, *(download_named(name).credit for name in files)]
        for name in filter(_is_named, self.field_choices):
            source = load_yaml(field_path(name))["source"].partition(", model ")[0]
            credits.append(f"The Galactic field: {source}")
        return credits

    @classmethod
    def tabulate(
        cls, spec: Mapping[str, Any], data: DataSet, catalogue: Catalogue, files: Files
    ) -> Table:
        from uhecrfit.models.nuclei.tabulation import tabulate

        checked = TableSpec.from_plain(spec)
        return tabulate(checked, data, catalogue, files, checked.fields)

    def posterior(
        self,
        data_sets: Sequence[DataSet],
        catalogue: Catalogue,
        tables: Sequence[Table],
        files: Files,
    ) -> Posterior:
        from uhecrfit.models.nuclei.composition import load_composition
        from uhecrfit.models.nuclei.posterior import join

        composition = load_composition(self, data_sets, files)
        return join(self, data_sets, catalogue, tables, files, composition)

    def posterior_of(
        self,
        data_sets: Sequence[DataSet],
        catalogue: Catalogue,
        files: Files,
        other_data: "Composition | None" = None,
    ) -> Posterior:
        """`other_data` takes the place of the spectrum and the masses that the settings name."""
        from uhecrfit.models.nuclei.composition import load_composition
        from uhecrfit.models.nuclei.posterior import join
        from uhecrfit.models.nuclei.tabulation import tabulate

        # First, so that a fault in these small files is found before the costly work.
        composition = other_data or load_composition(self, data_sets, files)
        specs = [TableSpec(**self.table_spec(data.observatory.site)) for data in data_sets]
        tables = [
            tabulate(spec, data, catalogue, files, self.field_choices)
            for spec, data in zip(specs, data_sets, strict=True)
        ]
        return join(self, data_sets, catalogue, tables, files, composition)

    def simulator(self, catalogue: Catalogue, files: Files) -> Simulator:
        from uhecrfit.models.nuclei.simulation import NucleiSimulator

        return NucleiSimulator(self, catalogue, files)

    def simulate_other_data(
        self,
        point: Point,
        data_sets: Sequence[DataSet],
        catalogue: Catalogue,
        files: Files,
        rng: np.random.Generator,
    ) -> "Composition":
        """The simulated spectrum and masses have the energies and errors of the model's own."""
        from uhecrfit.models.nuclei.composition import load_composition
        from uhecrfit.models.nuclei.simulation import NucleiSimulator

        like = load_composition(self, data_sets, files)
        return NucleiSimulator(self, catalogue, files).composition(point, like, rng)

    @classmethod
    def table_job_size(cls, spec: Mapping[str, Any], events: int, sources: int) -> JobSize:
        low, high = spec["energy_scale"]
        rows = events * max(1, len(spec["fields"])) * (1 if low == high else _SCALE_NODES)
        pairs = events * sources * max(1, 20 * len(spec["fields"]))
        minutes = 5 + 5 * len(spec["fields"]) + rows // 5000 + (sources > 1000) * 10
        minutes += pairs // 20_000_000 if spec["law"] == "B" else 0
        # With a field, a large catalogue's maps cover the whole sky.
        maps_mb = min(sources, 40_000) // 20 if spec["fields"] else 0
        return JobSize(1800 + rows // 25 + sources // 50 + maps_mb, minutes)

    def fit_job_size(self, events: int, sources: int) -> JobSize:
        mem_mb, minutes = self.table_job_size(self.table_spec(""), events, sources)
        rows = events * max(1, len(self.field_choices))
        nodes = _SCALE_NODES * bool(self.energy_scale)
        # With a field, the fit may have to make finer tables.
        mem_mb += 1000 * bool(self.field_choices)
        return JobSize(mem_mb + 500 + rows * nodes // 40, minutes + 20 + nodes + rows // 200)
