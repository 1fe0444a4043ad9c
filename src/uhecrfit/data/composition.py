"""The measurements that tell a fit its composition: the spectrum, and the moments of ln A."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from uhecrfit.arrays import Floats

# Below this energy other populations of sources matter, so no row is fitted.
LOWEST_FITTED_EEV = 10.0
# Bin edges that are quoted to four digits still count as equal.
EDGE_TOLERANCE = 5e-4


@dataclass(frozen=True)
class NamedTable:
    """`files` are rows of `resources/downloads.tsv`. `table` chooses among a file's tables."""

    files: tuple[str, ...]
    label: str
    table: str | None = None


_MOMENTS_FILES = ("AugerICRC2019_lnA_Moments.txt",)
NAMED_SPECTRA = {"auger2021": NamedTable(("spectrum_combined.txt",), "Auger 2021")}
NAMED_MASSES = {
    "auger2019_sibyll": NamedTable(_MOMENTS_FILES, "Auger 2019, Sibyll 2.3c", "Sibyll2.3c"),
    "auger2019_epos": NamedTable(_MOMENTS_FILES, "Auger 2019, EPOS-LHC", "EPOS-LHC"),
    "auger2019_qgsjet": NamedTable(_MOMENTS_FILES, "Auger 2019, QGSJetII-04", "QGSJetII-04"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class _Rows:
    """Rows by ascending energy. `inputs` maps the file that was read to its SHA-256."""

    name: str
    label: str
    inputs: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def select(self, rows: Any) -> Self:
        columns: dict[str, Any] = {one.name: getattr(self, one.name) for one in fields(self)}
        return replace(
            self, **{name: x[rows] for name, x in columns.items() if isinstance(x, np.ndarray)}
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectrum(_Rows):
    """An unfolded all-sky spectrum, per EeV km² sr yr, with its statistical errors."""

    low_eev: Floats
    high_eev: Floats
    intensity: Floats
    error_low: Floats
    error_up: Floats

    def __len__(self) -> int:
        return len(self.intensity)

    @property
    def energy_eev(self) -> Floats:
        """The bins' centres in log E, at which `intensity` holds."""
        return np.sqrt(self.low_eev * self.high_eev)

    @property
    def error(self) -> Floats:
        return (self.error_low + self.error_up) / 2

    def fitted(self, threshold_eev: float) -> tuple[Self, int]:
        """The bins from 10 EeV wholly below the threshold, and how many overlap the events."""
        overlapping = self.high_eev > threshold_eev * (1 + EDGE_TOLERANCE)
        high_enough = self.low_eev >= LOWEST_FITTED_EEV * (1 - EDGE_TOLERANCE)
        return self.select(high_enough & ~overlapping), int((high_enough & overlapping).sum())


@dataclass(frozen=True, eq=False, kw_only=True)
class MassMoments(_Rows):
    """The mean and variance of ln A. Each error is the mean of its lower and upper value."""

    energy_eev: Floats
    mean: Floats
    mean_error: Floats
    mean_systematic: Floats
    variance: Floats
    variance_error: Floats
    variance_systematic: Floats

    def __len__(self) -> int:
        return len(self.mean)

    def fitted(self) -> Self:
        """The rows from 10 EeV."""
        return self.select(self.energy_eev >= LOWEST_FITTED_EEV * (1 - EDGE_TOLERANCE))
