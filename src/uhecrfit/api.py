"""The Python interface: read, simulate, fit and plot."""

import inspect
import logging
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from threadpoolctl import threadpool_limits

from uhecrfit.arrays import Floats
from uhecrfit.data.named import FIT_FIGURES
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.errors import UhecrfitError
from uhecrfit.inference.settings import DEFAULT_SEED, RunSettings, SamplerSettings
from uhecrfit.io.files import PathLike
from uhecrfit.io.observatories import load_observatory
from uhecrfit.io.output_directory import claimed
from uhecrfit.io.readers.options import CatalogueOptions, EventOptions
from uhecrfit.io.stamp import Provenance
from uhecrfit.models.interface import Model
from uhecrfit.models.protons.simulation_inputs import SimulationInputs
from uhecrfit.models.registry import builder_of, checked_model
from uhecrfit.physics.losses import tabulate_arrival_energies
from uhecrfit.pipeline.arguments import checked_lists, require_catalogue
from uhecrfit.pipeline.description import energy_scale_warnings, input_warnings
from uhecrfit.pipeline.fit_directory import save_fit_directory
from uhecrfit.pipeline.fits import FinishedFit, fit_data, require_fit_possible
from uhecrfit.pipeline.inputs import catalogue_from, data_set_from, model_notes
from uhecrfit.pipeline.likelihood import Likelihood
from uhecrfit.pipeline.loading import StoredProducts, load_fit
from uhecrfit.pipeline.simulations import simulate_data_set
from uhecrfit.products.text import summary_html, summary_text
from uhecrfit.products.wording import rounded
from uhecrfit.strict import validated

if TYPE_CHECKING:
    from astropy.table import Table
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)
Sample = TypeVar("Sample", DataSet, Catalogue)


def _given(function: Callable[..., Any], **arguments: Any) -> dict[str, Any]:
    """Return the arguments that differ from their defaults in the function's signature."""
    declared = inspect.signature(function).parameters

    def is_default(value: Any, default: Any) -> bool:
        return type(value) is type(default) and value == default

    return {
        name: value
        for name, value in arguments.items()
        if not is_default(value, declared[name].default)
    }


def read_events(
    source: PathLike,
    observatory: PathLike | None = None,
    *,
    threshold_eev: float | None = None,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    table: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    per_event_errors: bool = True,
) -> DataSet:
    """Read an event list, and keep the events at or above the threshold.

    Parameters
    ----------
    source : str or path
        A file, or a named list such as ``"auger2022"``, which is downloaded once.
    observatory : str or path, optional
        A YAML file, or ``"auger2014"``, ``"auger2022"`` or ``"ta2014"``. A file needs one.
    threshold_eev : float, optional
        The lowest measured energy to keep, in EeV. The default is the observatory's.
    columns : dict, optional
        For a role (``ra``, ``dec``, ``glon``, ``glat``, ``energy``, ``energy_error``,
        ``angular_error``, ``ln_a``, ``ln_a_error``), its column's name, or its number from 1.
    units : dict, optional
        For a role, its unit, such as ``{"energy": "eV"}``. The defaults are degrees and EeV.
    table : str or int, optional
        One of the file's several tables, by its name or its number from 1.
    encoding, decimal : str, optional
        The code page and the decimal mark of text that leaves them in doubt.
    per_event_errors : bool
        Whether to use each event's own errors, where the list has them.

    Returns
    -------
    DataSet
        With ``events.ra_deg``, ``events.dec_deg`` (ICRS), ``events.energy_eev``,
        ``threshold_eev``, and ``notes`` on what was assumed or left out.

    Examples
    --------
    >>> data = uhecrfit.read_events("auger2022", threshold_eev=40)
    >>> len(data.events)
    1387
    """
    options = _given(
        read_events,
        columns=columns,
        units=units,
        table=table,
        encoding=encoding,
        decimal=decimal,
        per_event_errors=per_event_errors,
    )
    run = validated(RunSettings, {"threshold_eev": threshold_eev}, "An argument")
    checked = validated(EventOptions, options, "An option")
    return _warned(data_set_from(source, observatory, run.threshold_eev, checked))


def read_catalogue(
    source: PathLike,
    *,
    min_distance_mpc: float | None = None,
    max_distance_mpc: float | None = None,
    min_flux: float | None = None,
    skip_no_distance: bool = False,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    table: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Catalogue:
    """Read a catalogue of candidate sources.

    Parameters
    ----------
    source : str or path
        A file, or a named catalogue such as ``"starbursts44"``.
    min_distance_mpc, max_distance_mpc : float, optional
        Keep the sources within these distances, in Mpc, both included.
    min_flux : float, optional
        Keep the sources with at least this flux, in the unit of the flux column.
    skip_no_distance : bool
        Leave out, and count, the sources without a positive distance. Otherwise they are an error.
    columns : dict, optional
        For a role (``name``, ``ra``, ``dec``, ``glon``, ``glat``, ``distance``, ``redshift``,
        ``cz``, ``modulus``, ``flux``, ``magnitude``), its column's name, or its number from 1.
    units : dict, optional
        For a role, its unit, such as ``{"distance": "kpc"}``. The defaults are degrees and Mpc.
    table : str or int, optional
        One of the file's several tables, by its name or its number from 1.
    encoding, decimal : str, optional
        The code page and the decimal mark of text that leaves them in doubt.

    Returns
    -------
    Catalogue
        With ``names``, ``ra_deg``, ``dec_deg`` (ICRS), ``distance_mpc``, ``flux`` and ``notes``.
        Index it with a mask to keep some of its sources.

    Examples
    --------
    >>> len(uhecrfit.read_catalogue("starbursts44"))
    44
    """
    options = _given(
        read_catalogue,
        min_distance_mpc=min_distance_mpc,
        max_distance_mpc=max_distance_mpc,
        min_flux=min_flux,
        skip_no_distance=skip_no_distance,
        columns=columns,
        units=units,
        table=table,
        encoding=encoding,
        decimal=decimal,
    )
    checked = validated(CatalogueOptions, options, "An option")
    return _warned(catalogue_from(source, checked, need_flux=False))


def _warned(sample: Sample) -> Sample:
    for warning in sample.notes["warnings"]:
        log.warning(warning)
    return sample


def simulate(
    catalogue: Catalogue,
    observatory: PathLike,
    *,
    f: float,
    alpha: float,
    B: float,
    events: int | None = None,
    total_flux: float | None = None,
    weights: str = "equal",
    background_alpha: float | None = None,
    energy_scale: float = 1.0,
    exposure: float = 1.0,
    seed: int = DEFAULT_SEED,
) -> DataSet:
    """Simulate the protons that an observatory records from a catalogue and a background.

    Parameters
    ----------
    catalogue : Catalogue
        From `read_catalogue`.
    observatory : str or path
        As for `read_events`.
    f : float
        The sources' share of the flux emitted above 52 EeV, from 0 to 1.
    alpha : float
        The spectral index, above 1.
    B : float
        The rms extragalactic field, in nG.
    events : int, optional
        The expected number of events. Give this or `total_flux`.
    total_flux : float, optional
        The flux emitted above 52 EeV, in km⁻² yr⁻¹. Lists for one joint fit need the same.
    weights : {"equal", "flux"}
        Equal luminosities, or the catalogue's fluxes.
    background_alpha : float, optional
        The background's spectral index, if it is not `alpha`.
    energy_scale, exposure : float
        Factors by which the measured energies and the true exposure exceed the nominal ones.
    seed : int
        The same seed gives the same events.

    Returns
    -------
    DataSet
        Its ``notes`` hold the ``inputs``, and each event's ``truth``.

    Examples
    --------
    >>> starbursts = uhecrfit.read_catalogue("starbursts44")
    >>> data = uhecrfit.simulate(starbursts, "auger2014", f=0.5, alpha=3, B=20, events=250)
    >>> bool(data.events.energy_eev.min() >= 52)
    True
    """
    require_catalogue(catalogue)
    inputs = {
        "f": f,
        "alpha": alpha,
        "B": B,
        "events": events,
        "total_flux": total_flux,
        "weights": weights,
        "background_alpha": background_alpha,
        "energy_scale": energy_scale,
        "exposure": exposure,
    }
    seed = validated(RunSettings, {"seed": seed}, "An argument").seed
    checked = validated(SimulationInputs, inputs, "The simulation")
    array = load_observatory(observatory)
    return simulate_data_set(
        array.name, checked, catalogue, array, tabulate_arrival_energies(), seed
    )


class Fit:
    """A converged fit, as `fit` returns it. Printing it gives its result in a few lines.

    Examples
    --------
    >>> result = uhecrfit.fit(data, starbursts)
    >>> result.draws["f"].shape
    (4, 1500)
    >>> result.plot("sky").savefig("sky.png")
    """

    def __init__(self, finished: FinishedFit) -> None:
        self._finished, self._products = finished, finished.products

    def __repr__(self) -> str:
        settings, parameters = self.summary["settings"], self.summary["parameters"]
        name, found = next(iter(parameters.items()))
        median, low, high = (rounded(one, found) for one in (found["median"], *found["central68"]))
        return (
            f"<Fit of {' + '.join(settings['events'])} to {settings['catalogue']}, "
            f"{settings['model']} model: {name} = {median} ({low} to {high}); "
            f"warnings: {len(self.summary['warnings'])}>"
        )

    def _repr_html_(self) -> str:
        return summary_html(self.summary, self._products.model)

    def __str__(self) -> str:
        return summary_text(self.summary, self._products.model, self.leading_sources())

    @property
    def summary(self) -> dict[str, Any]:
        """The content of ``summary.json``, less its stamp. Read its ``warnings``."""
        return self._finished.summary

    @property
    def draws(self) -> dict[str, Floats]:
        """Each parameter's draws, of shape (chains, draws), in the units of docs/model.md."""
        return self._finished.chains.draws

    def to_arviz(self) -> Any:
        """Convert the draws and the sampler's statistics for ArviZ, which must be installed.

        Returns
        -------
        arviz.InferenceData, or xarray.DataTree from ArviZ 1.0 on
            With the groups ``posterior`` and ``sample_stats``.

        Examples
        --------
        >>> result.to_arviz().posterior["f"].dims
        ('chain', 'draw')
        """
        try:
            import arviz
        except ImportError:
            raise UhecrfitError("to_arviz needs ArviZ. Install it: pip install arviz") from None
        chains = self._finished.chains
        groups: Any = {"posterior": chains.draws, "sample_stats": chains.statistics}
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(**groups)
        return arviz.from_dict(groups)

    def associations(self) -> "Table":
        """Return each event's probability of coming from each source.

        Returns
        -------
        astropy.table.Table
            For each event (``ra`` and ``dec`` in degrees, ``energy_eev``), a row for each likely
            source, one for all other sources and one for the background. They sum to 1.

        Examples
        --------
        >>> pairs = result.associations()
        >>> likely = pairs[(pairs["source_row"] > 0) & (pairs["probability"] > 0.5)]
        """
        with threadpool_limits(1):
            return self._products.associations

    def leading_sources(self) -> "Table":
        """Return the sources, in order of the number of events that they are expected to have sent.

        Returns
        -------
        astropy.table.Table
            With ``source``, ``distance_mpc``, ``expected_events`` (a mean) and
            ``highest_probability``. The ten leading sources also have ``events_median``,
            ``events_low68`` and ``events_high68``.

        Examples
        --------
        >>> top_three = result.leading_sources()["source"][:3]
        """
        with threadpool_limits(1):
            return self._products.sources

    def predictive_checks(self) -> dict[str, Any]:
        """Return the posterior predictive checks.

        Returns
        -------
        dict
            The content of ``predictive.json``.

        Examples
        --------
        >>> [check["check"] for check in result.predictive_checks()["checks"]]
        ['count', 'spectrum', 'clustering']
        """
        return self._products.checks

    def plot(self, kind: str = "corner") -> "Figure":
        """Draw one of the fit's figures.

        Parameters
        ----------
        kind : {"corner", "sky", "flux_map", "residuals", "predictive"}
            A fit with nuclei also has ``"spectrum"``, ``"masses"`` and ``"injection"``.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> result.plot("corner").savefig("corner.pdf")
        """
        from uhecrfit.plots.fit_figures import fit_figure

        products = self._products
        if kind not in (kinds := (*FIT_FIGURES, *products.model.figures)):
            raise UhecrfitError(f"There is no figure {kind!r}. Choose from {', '.join(kinds)}.")
        # A loaded fit has its data without tabulating its likelihood again.
        owner = products if isinstance(products, StoredProducts) else products.posterior
        with threadpool_limits(1):
            return fit_figure(kind, products, owner.data_sets, owner.catalogue)

    def save(self, directory: PathLike) -> None:
        """Write all that ``uhecrfit fit`` does.

        Parameters
        ----------
        directory : str or path
            A new or empty directory, or an earlier fit's, which is replaced.

        Examples
        --------
        >>> result.save("my_fit")
        """
        with claimed(Path(directory)):
            save_fit_directory(Path(directory), self._finished)


def load(directory: PathLike) -> Fit:
    """Open a fit that was saved by this or any earlier version.

    Parameters
    ----------
    directory : str or path
        The `out` of a fit, or one of the workflow's directories under ``results/fits``.

    Returns
    -------
    Fit
        With the stored numbers. A product that was not stored is computed when asked for.

    Examples
    --------
    >>> result.save("my_fit")
    >>> uhecrfit.load("my_fit").summary["parameters"] == result.summary["parameters"]
    True
    """
    return Fit(load_fit(Path(directory)))


def _as_text(source: Any) -> Any:
    return os.fspath(source) if isinstance(source, os.PathLike) else source


def _checked_inputs(arguments: Mapping[str, Any]) -> tuple[list[DataSet], Model]:
    """Return the event lists and the model, from the arguments of `fit` or of `likelihood`."""
    names = list(inspect.signature(likelihood).parameters)[2:]
    settings = _given(likelihood, **{name: _as_text(arguments[name]) for name in names})
    data_sets, catalogue = checked_lists(arguments["events"]), arguments["catalogue"]
    require_catalogue(catalogue)
    model = checked_model(settings, [data.observatory for data in data_sets])
    require_fit_possible(model, data_sets, catalogue)
    return data_sets, model


def fit(
    events: DataSet | Sequence[DataSet],
    catalogue: Catalogue,
    *,
    model: str = "joint",
    weights: str = "equal",
    likelihood: str = "exact",
    priors: str = "weak",
    change_priors: Mapping[str, Mapping[str, Any]] | None = None,
    fixed: Mapping[str, Any] | None = None,
    energy_scale: Mapping[str, float | None] | Sequence[str] | None = None,
    exposure: Mapping[str, float | None] | Sequence[str] | None = None,
    background_index: bool = False,
    background_distance_mpc: tuple[float, float] | None = None,
    method: str = "tabulated",
    spectrum: PathLike | None = None,
    masses: PathLike | None = None,
    spectrum_options: Mapping[str, Any] | None = None,
    masses_options: Mapping[str, Any] | None = None,
    galactic_field: PathLike | None = None,
    evolution: float = 0.0,
    deflection: str = "blur",
    sampler: Mapping[str, Any] | None = None,
    seed: int = DEFAULT_SEED,
    cores: int = 1,
    out: PathLike | None = None,
) -> Fit:
    """Fit the share of the events that comes from a catalogue.

    Parameters
    ----------
    events : DataSet or list of DataSet
        From `read_events` or `simulate`. Several lists are fitted together.
    catalogue : Catalogue
        From `read_catalogue`.
    model : {"joint", "directions", "nuclei"}
        Protons' energies and directions, their directions alone, or nuclei with a cut-off.
    weights : {"equal", "flux"}
        Equal luminosities, or the catalogue's fluxes.
    likelihood : {"exact", "published", "printed"}
        The last two are for regenerating Capel & Mortlock (2019), and are biased.
    priors : {"weak", "published", "printed"}
        The set of priors.
    change_priors : dict, optional
        For a parameter, its prior, such as ``{"B": {"distribution": "loguniform", "max": 300}}``.
    fixed : dict, optional
        For a parameter, its value, such as ``{"B": 20}``. B is in nG.
    energy_scale, exposure : list or dict, optional
        The sites whose energy scale or exposure is uncertain: ``["auger"]`` for the observatory's
        own figure, or ``{"ta": 0.2}`` for the σ of the factor's logarithm.
    background_index : bool
        Give the background its own spectral index.
    background_distance_mpc : (float, float), optional
        Let the background come from between these distances, in Mpc, and suffer losses.
    method : {"tabulated", "latent"}
        ``"latent"`` samples each event's emitted energy, and takes minutes to hours.
    spectrum, masses : str or path, optional
        For nuclei: an unfolded spectrum below the threshold, such as ``"auger2021"``, and the
        moments of ln A, such as ``"auger2019_epos"``; or files of your own.
    spectrum_options, masses_options : dict, optional
        How to read those files: any of ``columns``, ``units``, ``table``, ``encoding`` and
        ``decimal``, as in ``{"units": {"energy": "GeV", "intensity_error": "ends"}}``.
    galactic_field : str or path, optional
        For nuclei: a model of the Galactic field, such as ``"jf12"``, or ``"uf23"`` for all eight.
    evolution : float
        For nuclei: the background's sources emit at a comoving rate ∝ (1 + z)^evolution.
    deflection : {"blur", "B"}
        For nuclei: one angle at 10 EV for every source, or the paper's law with a field in nG.
    sampler : dict, optional
        Any of ``backend``, ``chains``, ``warmup``, ``draws`` and ``attempts``. The nuclei
        are drawn by importance sampling, which has no use for ``backend`` or ``warmup``.
    seed : int
        The same seed gives the same draws.
    cores : int
        Stan's chains to run at a time. It changes no number.
    out : str or path, optional
        A directory to save the fit in, as `Fit.save` does.

    Returns
    -------
    Fit

    Raises
    ------
    UhecrfitError
        For bad input, and for a fit that does not converge.

    Examples
    --------
    >>> result = uhecrfit.fit(data, starbursts, fixed={"B": 20})
    >>> list(result.summary["parameters"])
    ['f', 'f_detected', 'alpha', 'L', 'F0']
    """
    # Before the directory is made, so that bad input leaves nothing behind.
    data_sets, chosen = _checked_inputs(locals())
    run = validated(RunSettings, {"seed": seed, "cores": cores}, "An argument")
    sampling = validated(SamplerSettings, sampler or {}, "The sampler")

    all_notes = (*(data.notes for data in data_sets), catalogue.notes, *model_notes(chosen))
    inputs = {
        path: digest for notes in all_notes for path, digest in notes.get("files", {}).items()
    }
    parameters = {
        "settings": chosen.model_dump(mode="json", exclude_defaults=True),
        "sampler": sampling.model_dump(),
        "observatories": [asdict(data.observatory) for data in data_sets],
    }
    directory = None if out is None else Path(out)
    with claimed(directory) if directory else nullcontext():
        finished = fit_data(
            chosen,
            data_sets,
            catalogue,
            sampling,
            Provenance(parameters, run.seed, inputs),
            cores=run.cores,
            directory=directory,
        )
        if directory:
            save_fit_directory(directory, finished)
    return Fit(finished)


def likelihood(
    events: DataSet | Sequence[DataSet],
    catalogue: Catalogue,
    *,
    model: str = "joint",
    weights: str = "equal",
    likelihood: str = "exact",
    priors: str = "weak",
    change_priors: Mapping[str, Mapping[str, Any]] | None = None,
    fixed: Mapping[str, Any] | None = None,
    energy_scale: Mapping[str, float | None] | Sequence[str] | None = None,
    exposure: Mapping[str, float | None] | Sequence[str] | None = None,
    background_index: bool = False,
    background_distance_mpc: tuple[float, float] | None = None,
    method: str = "tabulated",
    spectrum: PathLike | None = None,
    masses: PathLike | None = None,
    spectrum_options: Mapping[str, Any] | None = None,
    masses_options: Mapping[str, Any] | None = None,
    galactic_field: PathLike | None = None,
    evolution: float = 0.0,
    deflection: str = "blur",
) -> Likelihood:
    """Tabulate the likelihood of a fit, for a sampler of your own.

    Parameters
    ----------
    events, catalogue, model, weights, likelihood, priors, change_priors, fixed : as for `fit`
    energy_scale, exposure, background_index, background_distance_mpc, method : as for `fit`
    spectrum, masses, spectrum_options, masses_options : as for `fit`
    galactic_field, evolution, deflection : as for `fit`

    Returns
    -------
    Likelihood
        With ``parameters``, ``prior_transform(u)`` and ``log_likelihood(x)``. The mean of the
        likelihood over the prior is the exponential of the fit's ``log_evidence``.

    Examples
    --------
    >>> own = uhecrfit.likelihood(data, starbursts, fixed={"B": 20})
    >>> own.parameters
    ['f', 'alpha']
    >>> own.log_likelihood(own.prior_transform([[0.5, 0.5], [0.2, 0.4]])).shape
    (2,)
    """
    data_sets, chosen = _checked_inputs(locals())
    for warning in input_warnings(data_sets, catalogue) + energy_scale_warnings(chosen, data_sets):
        log.warning(warning)
    with threadpool_limits(1):
        return Likelihood(builder_of(chosen).posterior(data_sets, catalogue, {}))
