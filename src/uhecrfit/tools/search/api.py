"""`uhecrfit.search`: the likelihood-ratio search for a catalogue's pattern."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from uhecrfit.arrays import Floats
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.errors import UhecrfitError
from uhecrfit.inference.settings import DEFAULT_SEED, RunSettings
from uhecrfit.io.files import PathLike
from uhecrfit.io.output_directory import claimed
from uhecrfit.io.response import cached_response
from uhecrfit.io.stamp import Provenance
from uhecrfit.pipeline.arguments import checked_lists, require_catalogue
from uhecrfit.strict import validated
from uhecrfit.tools.search.config import SEARCH_FIGURES
from uhecrfit.tools.search.directory import save_search_directory
from uhecrfit.tools.search.settings import DEFAULT_SKIES, SearchSettings
from uhecrfit.tools.search.skies import IsotropicSkies
from uhecrfit.tools.search.steps import SearchRun
from uhecrfit.tools.search.stored import FinishedSearch
from uhecrfit.tools.search.words import search_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Search:
    """A finished search, as `search` returns it. Printing it gives its result in a few lines.

    Examples
    --------
    >>> result = uhecrfit.search(data, starbursts, weights="flux", skies=1000)
    >>> result.sky_ts.shape
    (1000,)
    """

    def __init__(self, run: SearchRun, finished: FinishedSearch, provenance: Provenance) -> None:
        self._run, self._finished, self._provenance = run, finished, provenance

    def __repr__(self) -> str:
        return search_text(self.summary)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of ``search.json``, less its stamp. Read its ``warnings``."""
        return self._finished.summary

    @property
    def sky_ts(self) -> Floats:
        """The highest TS of the scan in each isotropic sky."""
        return self._finished.sky_ts

    def plot(self, kind: str = "scan") -> "Figure":
        """Draw one of the search's figures.

        Parameters
        ----------
        kind : {"scan", "contours", "significance"}

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> result.plot("significance").savefig("significance.pdf")
        """
        from uhecrfit.tools.search.figures import search_figure

        if kind not in SEARCH_FIGURES:
            raise UhecrfitError(
                f"A search has no figure {kind!r}. Choose from {', '.join(SEARCH_FIGURES)}."
            )
        return search_figure(kind, [self._finished])

    def save(self, directory: PathLike) -> None:
        """Write all that ``uhecrfit search`` does.

        Parameters
        ----------
        directory : str or path
            A new or empty directory, or an earlier search's, which is replaced.

        Examples
        --------
        >>> result.save("my_search")
        """
        with claimed(Path(directory), "search"):
            save_search_directory(Path(directory), self._run, self._finished, self._provenance)


def search(
    events: DataSet | Sequence[DataSet],
    catalogue: Catalogue,
    *,
    weights: str = "equal",
    preset: str | None = None,
    attenuation: str | None = None,
    thresholds_eev: str | float | Sequence[float] | None = None,
    angles_deg: tuple[float, float] | None = None,
    energy_ratios: Mapping[str, float] | None = None,
    skies: int = DEFAULT_SKIES,
    seed: int = DEFAULT_SEED,
    cores: int = 1,
    out: PathLike | None = None,
) -> Search:
    """Search the arrival directions for a catalogue's pattern, over a scan of thresholds.

    At each threshold, TS = 2 ln(L / L_isotropic) is maximised over the catalogue's share of the
    events and a Fisher angle Θ (after Abreu et al. 2022, ApJ 935, 170). Isotropic skies that go
    through the same scan give the post-trial p-value.

    Parameters
    ----------
    events : DataSet or list of DataSet
        From `read_events` or `simulate`. Several lists see one sky, each through its own exposure.
    catalogue : Catalogue
        From `read_catalogue`.
    weights : {"equal", "flux"}
        Equal luminosities, or the catalogue's fluxes.
    preset : {"auger2022"}, optional
        Follow the Auger Collaboration's conventions: κ = 0.5 / (1 − cos Θ) in place of 1/Θ²,
        intervals that span the two-parameter contour, and other defaults for `attenuation` and
        `angles_deg`. If you give either of those, yours holds, with a warning.
    attenuation : {"none", "nuclei"}, optional
        ``"nuclei"`` also weights each source by the nuclei that arrive above the threshold. The
        default is ``"none"``, or ``"nuclei"`` with the preset.
    thresholds_eev : str, float or list of float, optional
        ``"LOW:HIGH:STEP"``, or every threshold, in EeV. The default runs in steps of 1 from where
        all lists are complete up to 80.
    angles_deg : (float, float), optional
        The range of Θ, in degrees, within 1 to 90. The default is 2 to 60, or 3 to 40 with the
        preset.
    energy_ratios : dict, optional
        For a site, its measured energies over those of the scan, such as ``{"ta": 1.27}``.
    skies : int
        The number of isotropic skies. With 0 there is no p-value.
    seed : int
        The same seed gives the same skies.
    cores : int
        The threads that scan the skies. It changes no number.
    out : str or path, optional
        A directory to save the search in, as `Search.save` does.

    Returns
    -------
    Search

    Raises
    ------
    UhecrfitError
        For bad input, such as lists that overlap or a scan below a list's threshold.

    Examples
    --------
    >>> auger = uhecrfit.read_events("auger2022")
    >>> best = uhecrfit.search(auger, starbursts, weights="flux", skies=1000).summary["best"]
    >>> best["threshold_eev"], round(best["ts"], 1)
    (38.0, 22.3)
    """
    data_sets = checked_lists(events)
    require_catalogue(catalogue)
    chosen = {
        "weights": weights,
        "preset": preset,
        "attenuation": attenuation,
        "thresholds_eev": thresholds_eev,
        "angles_deg": angles_deg,
        "energy_ratios": energy_ratios,
    }
    given = {name: value for name, value in chosen.items() if value is not None}
    settings = validated(SearchSettings, given | {"skies": skies}, "The search")
    running = validated(RunSettings, {"seed": seed, "cores": cores}, "An argument")
    parameters = {
        # A change to the preset may restore a default, and must still be recorded.
        "settings": settings.model_dump(mode="json", exclude_defaults=True)
        | settings.model_dump(mode="json", include=set(settings.preset_changes())),
        "observatories": [asdict(data.observatory) for data in data_sets],
    }

    # One BLAS thread keeps the numbers the same for any number of cores.
    with threadpool_limits(1):
        # Before the directory is made, so that bad input leaves nothing behind.
        run = SearchRun(data_sets, catalogue, settings, cached_response)
        likelihood = run.tabulate()
        files = {path: sha for notes in run.notes for path, sha in notes.get("files", {}).items()}
        provenance = Provenance(parameters, running.seed, files)
        sky_ts: Floats = np.empty(0)
        with nullcontext() if out is None else claimed(Path(out), "search"):
            if settings.skies:
                isotropic = IsotropicSkies(likelihood, running.seed)
                sky_ts = isotropic.highest_ts(0, settings.skies, running.cores)
            finished = run.finish(likelihood, sky_ts)
            if out is not None:
                save_search_directory(Path(out), run, finished, provenance)
    return Search(run, finished, provenance)
