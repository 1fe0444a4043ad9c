"""A search's result in plain sentences, for the console and the reports."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

from uhecrfit.data.named import label_of
from uhecrfit.tools.search.conventions import CONVENTIONS, Conventions

Summary = Mapping[str, Any]
# Two parameters are fitted. Below their 95% point, the best share and angle are only noise.
_MEASURABLE_TS = 6.0

CAUTION = (
    "The p-value is the chance that an isotropic sky gives so high a TS somewhere in this scan. It "
    "does not allow for any other catalogue or setting that was tried. A small one does not prove "
    "that these objects are the sources: any others in the same directions would fit as well."
)


def title_of(summary: Summary) -> str:
    settings = summary["settings"]
    events = " + ".join(map(label_of, settings["events"]))
    simulated = " (simulated)" * summary["data"]["simulated"]
    return f"{events}{simulated} against {label_of(settings['catalogue'])}"


def weighting_of(summary: Summary) -> str:
    settings = summary["settings"]
    weights = "weighted by flux" if settings["weights"] == "flux" else "equal luminosities"
    return f"{weights}, {'' if settings['attenuation'] != 'none' else 'not '}attenuated"


def conventions_of(summary: Summary) -> Conventions:
    # A search that was stored before there were presets has no such key.
    return CONVENTIONS[summary["settings"].get("preset")]


def conventions_name(summary: Summary) -> str:
    if not (preset := summary["settings"].get("preset")):
        return "default"
    changes = summary["conventions"]["preset_changes"]
    return f"preset {preset}" + f", with other {' and '.join(changes)}" * bool(changes)


def conventions_text(summary: Summary) -> str:
    conventions = conventions_of(summary)
    return (
        f"Conventions ({conventions_name(summary)}): κ = {conventions.kappa}, and 68% intervals "
        f"from {conventions.intervals} (TS falls by {conventions.intervals_ts_fall:g})."
    )


def p_text(p_value: float) -> str:
    return f"{p_value:#.2g}" if p_value >= 1e-3 else f"{p_value:.1e}".replace("e-0", "e-")


def sigma_text(trial: Summary) -> str:
    """A lower limit is rounded down, so that it stays true."""
    sigma = math.floor(10 * trial["sigma"]) / 10 if trial["is_upper_limit"] else trial["sigma"]
    return f"{sigma:.1f}"


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.1f}%" if fraction >= 0.01 else f"{100 * fraction:.2g}%"


def _verdict(trial: Summary) -> str:
    if trial["is_upper_limit"]:
        return (
            f"The arrival directions follow the catalogue better than any of {trial['skies']:,} "
            "isotropic skies. More skies would tell by how much."
        )
    if trial["p_value"] > 0.05:
        return "The arrival directions are compatible with isotropy: the search finds no signal."
    if trial["sigma"] < 3:
        return (
            "The arrival directions lean towards the catalogue, but by less than the 3σ that "
            "counts as evidence."
        )
    short = ", but short of the 5σ of a discovery" * (trial["sigma"] < 5)
    unsure = " Too few skies reach the data to be sure of the 3σ." * (
        trial["sigma_interval95"][0] < 3
    )
    return f"The arrival directions show evidence of the catalogue's pattern{short}.{unsure}"


def _best_fit(summary: Summary) -> str:
    best, scan = summary["best"], summary["scan"]
    if best["angle_deg"] is None:
        return "TS is 0 at every threshold: no share of events from the catalogue improves the fit."
    span = f"{scan[0]['threshold_eev']:g} to {scan[-1]['threshold_eev']:g} EeV"
    opening = f"Of {len(scan)} thresholds from {span}, the best is" if scan[1:] else "From"
    fit = (
        f"{opening} {best['threshold_eev']:g} EeV, with {best['events']:,} "
        f"event{'s' * (best['events'] != 1)}: TS = {best['ts']:.1f}, for "
        f"{_percent(best['fraction'])} of the events from the catalogue and a Fisher angle of "
        f"{best['angle_deg']:.1f}°."
    )
    if best["ts"] < _MEASURABLE_TS:
        return f"{fit} At so low a TS, neither is a measurement."
    shares, (low, high) = (summary["intervals68"][key] for key in ("fraction", "angle_deg"))
    smallest, largest = summary["settings"]["angles_deg"]
    is_cut = math.isclose(low, smallest) or math.isclose(high, largest)
    cut = ", which ends at a bound of the range searched" * is_cut
    return (
        f"{fit} At that threshold their 68% intervals are {' to '.join(map(_percent, shares))}, "
        f"and {low:.1f}° to {high:.1f}°{cut}."
    )


def _chance(trial: Summary) -> str:
    p_value, (low, high) = p_text(trial["p_value"]), map(p_text, trial["interval95"])
    skies = f"{trial['skies']:,} isotropic skies that went through the same scan"
    sigma = f"{sigma_text(trial)}σ (one-sided)" if trial["p_value"] < 0.5 else None
    if trial["is_upper_limit"]:
        return (
            f"None of {skies} reached that TS. So the post-trial p-value is below {p_value} at 95% "
            f"confidence{f', which is more than {sigma}' if sigma else ''}."
        )
    return (
        f"Of {skies}, {trial['skies_reaching']:,} reached that TS. The post-trial p-value is "
        f"{p_value} (95% interval: {low} to {high}){f', or {sigma}' if sigma else ''}."
    )


def answer(summary: Summary) -> list[str]:
    """Return the verdict, the best fit and, if skies were simulated, the p-value."""
    if (trial := summary["post_trial"]) is None:
        return [
            "No isotropic skies were simulated, so there is no p-value. TS is not a significance, "
            "and nor is its square root.",
            _best_fit(summary),
        ]
    return [_verdict(trial), _best_fit(summary), f"{_chance(trial)} Quote this, and not √TS."]


def search_text(summary: Summary) -> str:
    paragraphs = [f"{title_of(summary)} ({weighting_of(summary)})", *answer(summary)]
    paragraphs.append(conventions_text(summary))
    if summary["post_trial"] and summary["p_post_trial"] <= 0.05:
        paragraphs.append(CAUTION)
    return "\n".join(textwrap.fill(text, 100, subsequent_indent="  ") for text in paragraphs)
