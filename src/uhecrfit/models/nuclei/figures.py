"""The spectrum by mass group, the moments of ln A and the injected spectra, over the posterior.

Here are the model's bands. Each data set adds its own points.
"""

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.data.composition import LOWEST_FITTED_EEV
from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.models.curves import Curves, Plot, band
from uhecrfit.models.nuclei.arriving_flux import MASS_GROUPS, ArrivingFlux
from uhecrfit.models.nuclei.posterior import NucleiPosterior
from uhecrfit.models.nuclei.universe import State
from uhecrfit.physics.nuclei.injection import CHARGES, POWER_THRESHOLD_EEV, spectral_shape

_ENERGY_LABEL = "Energy (EeV)"
# The label of each moment of ln A, and the least height of its axis.
_MOMENTS = {r"$\langle \ln A \rangle$": 4.2, r"Variance of $\ln A$": 1.0}


def _spectrum(flux: ArrivingFlux, energy_eev: Floats) -> Curves:
    groups = flux.intensity(energy_eev) * energy_eev**3
    bands = [band("All nuclei", energy_eev, groups.sum(axis=(1, 2)))]
    bands += [
        band(label, energy_eev, groups[:, :, row].sum(axis=1))
        for row, label in enumerate(MASS_GROUPS)
    ]
    if any(is_source := [one.is_source for one in flux.universe.components]):
        sources = groups[:, is_source].sum(axis=(1, 2))
        bands.append(band("From the catalogue", energy_eev, sources, secondary=True))
    top = 2 * max(bands[0]["y"])
    plot = Plot(
        x_label=_ENERGY_LABEL,
        y_label=r"$E^3 J$ (EeV$^2$ km$^{-2}$ sr$^{-1}$ yr$^{-1}$)",
        log_y=True,
        y_limits=(top / 300, top),
        bands=bands,
        points=[],
    )
    caption = (
        "The all-sky spectrum outside the Galaxy by mass group, with 68% bands. Each list's points "
        "are the fitted intensity times the events in a bin over those expected."
    )
    return Curves(caption=caption, plots=[plot])


def _masses(flux: ArrivingFlux, energy_eev: Floats) -> Curves:
    moments = flux.ln_a_moments(energy_eev).swapaxes(0, 1)
    plots = [
        Plot(
            x_label=_ENERGY_LABEL,
            y_label=label,
            log_y=False,
            y_limits=(0, height),
            bands=[band("Fit", energy_eev, draws)],
            points=[],
        )
        for (label, height), draws in zip(_MOMENTS.items(), moments, strict=True)
    ]
    return Curves(
        caption="The mean and the variance of ln A at Earth, with 68% bands.", plots=plots
    )


def _injection(state: State) -> Curves:
    values = state.values
    highest_eev = 12 * CHARGES[-1] * 10 ** (np.median(values["log10_cutoff"]) - 18)
    energy_eev = np.geomspace(POWER_THRESHOLD_EEV, highest_eev, 120)
    shapes = [
        spectral_shape(energy_eev / charge, values["alpha"], values["log10_cutoff"])
        for charge in CHARGES
    ]
    power = np.array(shapes) * energy_eev * state.emission.amounts.T[:, :, None]
    bands = [band("All nuclei", energy_eev, power.sum(axis=0))]
    bands += [
        band(name, energy_eev, own) for name, own in zip(ELEMENTS, power, strict=True) if own.any()
    ]
    top = 2 * max(bands[0]["high"])
    plot = Plot(
        x_label="Emitted energy (EeV)",
        y_label=r"Share of the emitted power per unit $\ln E$",
        log_y=True,
        y_limits=(top / 3000, top),
        bands=bands,
        points=[],
    )
    caption = (
        "What every source emits, as E² dN/dE over the power above 10^17.8 eV, with 68% bands."
    )
    return Curves(caption=caption, plots=[plot])


def curves(posterior: NucleiPosterior, flux: ArrivingFlux) -> dict[str, Curves]:
    lists, state = posterior.data_sets, flux.state
    highest = max(data.events.energy_eev.max() for data in lists)
    lowest = min(LOWEST_FITTED_EEV, *(data.threshold_eev for data in lists))
    energy_eev = np.geomspace(lowest, max(200, 1.3 * highest), 60)
    figures = {
        "spectrum": _spectrum(flux, energy_eev),
        "masses": _masses(flux, energy_eev),
        "injection": _injection(state),
    }
    weights = posterior.field_probabilities(state) * state.values["total_flux"]
    for by_field in zip(*posterior.event_lists, strict=True):
        counts = np.einsum("fp,fcp->cp", weights, [one.counts(state) for one in by_field])
        by_field[0].plot(figures, flux, counts)
    for one in posterior.measurements:
        one.plot(figures, flux)

    masses = figures["masses"]
    for plot in masses["plots"]:
        (low, high), shown = plot["y_limits"], plot["points"] + plot["bands"]
        lows, highs = ([value for one in shown for value in one[end]] for end in ("low", "high"))
        plot["y_limits"] = (min(low, min(lows) - 0.1), max(high, max(highs) + 0.1))
    if not masses["plots"][0]["points"]:
        masses["caption"] += " No moments were fitted."
    return figures
