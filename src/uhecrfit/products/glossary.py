"""What each of a fit's parameters, columns and files means, in words."""

from uhecrfit.data.named import PARAMETERS_TEX, REFERENCES_BIB
from uhecrfit.models.parameters import Parameter

_PARAMETERS = {
    "f": "The catalogue's share {remark}. The background has the rest.",
    "f_detected": "The catalogue's share of the expected events, after losses and exposure.",
    "alpha": "The spectral index at the sources: dN/dE falls as the energy to the power −alpha.",
    "background_alpha": "The spectral index of the background.",
    "log10_cutoff": "log₁₀ of the rigidity (energy over charge), in volts, above which the emitted "
    "spectra fall exponentially.",
    "blur": "The angle by which magnetic fields scatter a nucleus about its source, {remark}. It "
    "falls as 1 / rigidity.",
    "B": "The rms extragalactic magnetic field, for a coherence length of 1 Mpc. It scatters the "
    "events about their sources.",
    "kappa": "How tightly events cluster about their sources: the concentration of a von "
    "Mises-Fisher distribution, whose width is 1 / √kappa in radians.",
    "L": "The mean number of particles that one source emits in a year, counting those {remark}.",
    "F0": "The background's flux over the whole sky, {remark}.",
    "total_flux": "The flux of the sources and the background over the whole sky, as {remark}.",
    "spectrum_norm": "The published spectrum is this factor times the flux that fits the events.",
    "mean_ln_a_pull": "The shift of the measured mean of ln A, in systematic errors.",
    "var_ln_a_pull": "The shift of the measured variance of ln A, in systematic errors.",
}
# These names end in an element or a site.
_FAMILIES = {
    "share_": "The share of the sources' emitted power that is in {member}.",
    "energy_scale_": "The factor by which the energies measured at {member} exceed the true ones.",
    "exposure_": "The factor by which the true exposure of {member} exceeds the nominal one.",
}

# By a column's heading on a fit's page.
COLUMNS = {
    "Median": "Half of the posterior lies below it.",
    "68% interval": "From the 16th to the 84th percentile of the posterior.",
    "90% interval": "From the 5th to the 95th percentile.",
    "95% limit": "Given where the posterior is still half as high at one end of its range as at "
    "its peak. Quote it in place of the median.",
    "Range": "The bounds of the prior or, for a derived parameter, its possible values.",
    "Distance (Mpc)": "The catalogue's distance.",
    "Expected events": "The sum of the events' probabilities of coming from this source. It "
    "changes with the parameters: this is its posterior median and 68% interval, unless marked as "
    "a mean. Chance scatters the true number about it by up to its square root.",
    "Highest probability": "The highest probability that any one event came from this source.",
    "List": "The event list.",
    "Event": "The event's row in its list, from 1, counting only the events that were fitted.",
    "Energy (EeV)": "The measured energy.",
    "RA (°)": "The right ascension of the arrival direction, in ICRS.",
    "Dec (°)": "Its declination.",
    "Likeliest source": "The source with the highest probability of having sent the event, if any "
    "reaches 0.001. The background may be likelier still.",
    "P": "The probability that the event came from that source, averaged over the posterior.",
    "P, background": "The probability that it came from the background.",
    "charge": "The likeliest charge Z of the nucleus as it arrived.",
    "charge_probability": "The probability of that charge.",
    "charge_mean": "The posterior mean of Z.",
    "charge_sd": "The posterior standard deviation of Z.",
    "Observed": "The check's statistic for the data.",
    "Mean of the replicas": "The same statistic for data simulated from the posterior.",
    "p": "The share of those replicas that are at least as extreme as the data.",
}

FILES = {
    "summary.json": "The settings, the parameters, the Bayes factors and the warnings",
    "posterior.nc": "The posterior's draws, for ArviZ",
    PARAMETERS_TEX: "The table of parameters, for LaTeX",
    REFERENCES_BIB: "What to cite, for BibTeX",
    "sources.ecsv": "Each source's expected events",
    "associations.ecsv": "Each event's probability of coming from each source",
    "associations.csv": "The same, for a spreadsheet",
    "flux_map.fits": "The model's flux, as HEALPix maps",
    "predictive.json": "The predictive checks",
    "replicas.h5": "Events simulated from the posterior",
}


def meaning_of(parameter: Parameter) -> str:
    """A parameter that is not listed here has only its own remark."""
    if parameter.name in _PARAMETERS:
        return _PARAMETERS[parameter.name].format(remark=parameter.remark)
    for prefix, meaning in _FAMILIES.items():
        if parameter.name.startswith(prefix):
            return meaning.format(member=parameter.name.removeprefix(prefix))
    return parameter.remark
