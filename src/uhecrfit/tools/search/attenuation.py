"""The weight of each source at each threshold, with or without the attenuation of nuclei."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.data.samples import Catalogue, Weights
from uhecrfit.errors import UhecrfitError
from uhecrfit.physics.nuclei.injection import emitted_numbers

if TYPE_CHECKING:
    from uhecrfit.physics.nuclei.response import Response

# What every source emits. α, the cut-off and the shares of N and Si are the means of the nuclei
# model's reference posterior: Auger 2022 above 32 EeV, starbursts44, the spectrum auger2021, the
# masses auger2019_epos and no Galactic field. With those fixed, least squares on that spectrum and
# those masses divide the rest among H, He and Fe.
INJECTION: dict[str, Any] = {
    "alpha": 0.27,
    "log10_cutoff": 18.50,
    "shares": {"H": 0.07, "He": 0.23, "N": 0.56, "Si": 0.13, "Fe": 0.01},
}


def arriving_above(response: "Response", thresholds_eev: Sequence[float]) -> Floats:
    """Return the nuclei that arrive above each threshold, of shape (thresholds, distance nodes)."""
    shares = [INJECTION["shares"][element] for element in ELEMENTS]
    emitted = emitted_numbers(
        response.rigidity_ev, INJECTION["alpha"], INJECTION["log10_cutoff"], shares
    )
    in_bins = response.bin_weights([*thresholds_eev, np.inf])
    above = np.cumsum(in_bins[::-1], axis=0)[::-1]
    return above @ response.arriving(emitted).sum(axis=1).T


def source_weights(
    catalogue: Catalogue,
    weights: Weights,
    thresholds_eev: Sequence[float],
    response: "Response | None",
) -> Floats:
    """Return each source's share of the catalogue's flux, of shape (thresholds, sources).

    Without a `response`, nothing is attenuated.
    """
    emitted = catalogue.flux_shares(weights)
    if response is None:
        return np.tile(emitted, (len(thresholds_eev), 1))
    nodes = response.source_weights(catalogue.distance_mpc)
    arriving = emitted * (nodes @ arriving_above(response, thresholds_eev).T).T
    totals = arriving.sum(axis=1)
    if not totals.all():
        raise UhecrfitError(
            f"No nuclei from {catalogue.label} arrive above {thresholds_eev[totals.argmin()]:g} "
            "EeV, since its sources are too distant. End the scan below that, or search without "
            "attenuation."
        )
    return arriving / totals[:, None]
