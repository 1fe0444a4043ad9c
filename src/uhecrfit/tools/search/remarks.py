"""The warnings and caveats that belong to a search, beside those on its inputs."""

from collections.abc import Sequence

from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.tools.search.scan import ScanPoint
from uhecrfit.tools.search.settings import SearchSettings


def _setting_text(value: str | tuple[float, float]) -> str:
    return value if isinstance(value, str) else "{:g}° to {:g}°".format(*value)


def scan_warnings(
    data_sets: Sequence[DataSet], settings: SearchSettings, thresholds_eev: Sequence[float]
) -> list[str]:
    warnings = [
        f"The preset {settings.preset} sets {name} to "
        f"{_setting_text(settings.conventions.defaults[name])}, but this search takes your value, "
        f"{_setting_text(getattr(settings, name))}. Say so if you quote the preset."
        for name in settings.preset_changes()
    ]
    sites = sorted({data.observatory.site for data in data_sets})
    if sites[1:] and not settings.energy_ratios:
        warnings.append(
            f"The energies of {' and '.join(sites)} are taken to be on one scale. If they are not, "
            "the p-value still holds, but a threshold means another energy at each site. State "
            f"their ratio, as in --energy-ratio {sites[-1]}=1 (Python and config: energy_ratios)."
        )
    highest_eev = max(
        data.events.energy_eev.max() / settings.energy_ratios.get(data.observatory.site, 1)
        for data in data_sets
    )
    if empty := [threshold for threshold in thresholds_eev if threshold > highest_eev + 1e-9]:
        warnings.append(f"No event reaches the thresholds from {empty[0]:g} EeV, so their TS is 0.")
    return warnings


def fit_warnings(best: ScanPoint, settings: SearchSettings) -> list[str]:
    warnings = []
    if best.angle_at_bound:
        low, high = settings.angles_deg
        warnings.append(
            f"The best angle, {best.angle_deg:g}°, is a bound of the range searched, {low:g}° to "
            f"{high:g}°. The p-value holds, but the angle and the share are not measured. Another "
            "range, with --angles (Python and config: angles_deg), would be a further trial."
        )
    if best.fraction > 1 - 1e-6:
        warnings.append(
            "The best share is at its bound of 100%. The p-value holds, but the contours and the "
            "intervals are only rough there."
        )
    return warnings


def method_caveats(
    data_sets: Sequence[DataSet], catalogue: Catalogue, settings: SearchSettings
) -> list[str]:
    caveats = []
    real = {data.name for data in data_sets if not data.events.simulated}
    if real & {"auger2014", "auger2022"} and catalogue.label in ("starbursts44", "sbg"):
        caveats.append(
            "The Auger Collaboration singled out starbursts with data that include these events, "
            "so this is not a blind test."
        )
    if settings.preset:
        caveats.append(
            f"The preset {settings.preset} follows four conventions of the Auger Collaboration's "
            "search, but this is not their analysis: the exposure and any attenuation are "
            "uhecrfit's own, and the weights and thresholds are as you chose them."
        )
    if settings.attenuation != "none":
        caveats.append(
            "The attenuation is for one emitted spectrum and composition, fitted to Auger's data "
            "and held fixed. It takes the scan's thresholds as true energies."
        )
    if with_errors := [data.name for data in data_sets if data.events.has_own_errors]:
        caveats.append(
            f"The search does not use the errors of single events in {', '.join(with_errors)}. "
            "Its angle includes the angular resolution."
        )
    return caveats
