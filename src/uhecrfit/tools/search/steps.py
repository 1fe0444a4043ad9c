"""From data to a finished search: the steps that the workflow, the command and Python all take."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.data.samples import Catalogue, DataSet
from uhecrfit.data.sky import from_galactic_deg
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.manifest import package_versions
from uhecrfit.pipeline.description import input_caveats, input_warnings
from uhecrfit.pipeline.tables import require_usable
from uhecrfit.tools.search.attenuation import INJECTION, source_weights
from uhecrfit.tools.search.li_ma import NSIDE, significance_map, window_radius_deg
from uhecrfit.tools.search.likelihood import (
    SearchLikelihood,
    fisher_kappas,
    source_means,
    tabulate_search,
)
from uhecrfit.tools.search.p_value import post_trial
from uhecrfit.tools.search.remarks import fit_warnings, method_caveats, scan_warnings
from uhecrfit.tools.search.scan import ScanPoint, scan_data
from uhecrfit.tools.search.settings import SearchSettings
from uhecrfit.tools.search.stored import FinishedSearch
from uhecrfit.tools.search.surface import ts_surface

if TYPE_CHECKING:
    from uhecrfit.physics.nuclei.response import Response

log = logging.getLogger(__name__)
_LEADING_SOURCES = 10
_ANGLE_WITHOUT_FIT_DEG = 15.0


class SearchRun:
    """Checked inputs. `response` loads the propagation of nuclei, if attenuation needs it."""

    def __init__(
        self,
        data_sets: Sequence[DataSet],
        catalogue: Catalogue,
        settings: SearchSettings,
        response: Callable[[], "Response"],
    ) -> None:
        self.data_sets, self.catalogue, self.settings = data_sets, catalogue, settings
        self.notes = [*(data.notes for data in data_sets), catalogue.notes]
        self.thresholds_eev = settings.scan_eev(
            {data.name: (data.observatory.site, data.threshold_eev) for data in data_sets}
        )
        require_usable(catalogue, settings.weights)
        if len(data_sets) > 1:
            from uhecrfit.data.overlap import refuse_overlaps

            refuse_overlaps(data_sets)
        if not any(len(data.events) for data in self._above(self.thresholds_eev[0])):
            raise UhecrfitError(
                f"No event is at or above {self.thresholds_eev[0]:g} EeV, where the scan starts. "
                "Start it lower, with --thresholds (Python and config: thresholds_eev)."
            )
        loaded = response() if settings.attenuation != "none" else None
        self._weights = source_weights(catalogue, settings.weights, self.thresholds_eev, loaded)

    def _above(self, threshold_eev: float) -> list[DataSet]:
        above = []
        for data in self.data_sets:
            (own,) = self.settings.list_thresholds_eev(data.observatory.site, [threshold_eev])
            above.append(replace(data, events=data.events[data.events.energy_eev >= own]))
        return above

    def input_warnings(self) -> list[str]:
        return input_warnings(self.data_sets, self.catalogue) + scan_warnings(
            self.data_sets, self.settings, self.thresholds_eev
        )

    def tabulate(self) -> SearchLikelihood:
        # At once, since they may be the reason why the rest fails.
        for warning in self.input_warnings():
            log.warning(warning)
        return tabulate_search(
            self.data_sets, self.catalogue, self.settings, self.thresholds_eev, self._weights
        )

    def _leading_sources(
        self, likelihood: SearchLikelihood, index: int, best: ScanPoint
    ) -> list[dict[str, Any]]:
        """Return the sources that give most of the catalogue's events at the best fit."""
        catalogue, weights = self.catalogue, self._weights[index]
        smallest, largest = self.settings.angles_deg
        angle_deg = np.clip([best.angle_deg or _ANGLE_WITHOUT_FIT_DEG], smallest, largest)
        kappa = fisher_kappas(angle_deg, self.settings.preset)
        seen = source_means(catalogue.dec_deg, kappa, likelihood.exposure_shares)[:, 0]
        shares = weights * np.maximum(seen @ likelihood.counts[index], 0)
        shares /= shares.sum()
        return [
            {
                "name": str(catalogue.names[row]),
                "ra": float(catalogue.ra_deg[row]),
                "dec": float(catalogue.dec_deg[row]),
                "distance_mpc": float(catalogue.distance_mpc[row]),
                "share_of_catalogue": float(shares[row]),
            }
            for row in np.argsort(-shares, kind="stable")[:_LEADING_SOURCES]
        ]

    def _described(self, skies: int) -> dict[str, Any]:
        data_sets, settings = self.data_sets, self.settings
        chosen = {"thresholds_eev": self.thresholds_eev, "skies": skies}
        return {
            "settings": {
                "events": [data.name for data in data_sets],
                "observatories": [data.observatory.name for data in data_sets],
                "catalogue": self.catalogue.label,
                "catalogue_cuts": dict(self.catalogue.notes.get("cuts", {})),
                **settings.model_dump(mode="json") | chosen,
                "injection": INJECTION if settings.attenuation != "none" else None,
            },
            "conventions": {
                "kappa": settings.conventions.kappa,
                "intervals": settings.conventions.intervals,
                "intervals_ts_fall": settings.conventions.intervals_ts_fall,
                "preset_changes": settings.preset_changes(),
            },
            "data": {
                "events": [len(data.events) for data in self._above(self.thresholds_eev[0])],
                "sources": len(self.catalogue),
                "simulated": any(data.events.simulated for data in data_sets),
                "credits": list(
                    dict.fromkeys(one["credit"] for one in self.notes if "credit" in one)
                ),
            },
        }

    def finish(self, likelihood: SearchLikelihood, sky_ts: Floats) -> FinishedSearch:
        """Scan the data, compare them with the skies' highest TS, and log the fit's warnings."""
        scan = scan_data(likelihood)
        index = int(np.argmax([point.ts for point in scan]))
        best = scan[index]
        surface = ts_surface(likelihood, index, best)
        radius_deg = window_radius_deg(best.angle_deg)
        significance = significance_map(self._above(best.threshold_eev), radius_deg)
        trial = post_trial(best.ts, sky_ts) if len(sky_ts) else None
        about_fit = fit_warnings(best, self.settings)
        for warning in about_fit:
            log.warning(warning)
        summary = self._described(len(sky_ts)) | {
            "best": asdict(best),
            "intervals68": surface.intervals(self.settings.conventions.intervals_ts_fall),
            "p_post_trial": trial["p_value"] if trial else None,
            "post_trial": trial,
            "warnings": self.input_warnings() + about_fit,
            "caveats": input_caveats(self.data_sets, self.catalogue)
            + method_caveats(self.data_sets, self.catalogue, self.settings),
            "scan": [asdict(point) for point in scan],
            "leading_sources": self._leading_sources(likelihood, index, best),
            "li_ma": {"radius_deg": radius_deg, **_hottest_window(significance)},
            "packages": package_versions(),
        }
        return FinishedSearch(summary, surface, significance, sky_ts)


def _hottest_window(significance: dict[str, Floats]) -> dict[str, float]:
    import healpy

    pixel = int(np.nanargmax(significance["sigma"]))
    ra_deg, dec_deg = from_galactic_deg(*healpy.pix2ang(NSIDE, pixel, lonlat=True))
    return {
        "ra": float(ra_deg),
        "dec": float(dec_deg),
        "events": int(significance["events"][pixel]),
        "expected": float(significance["expected"][pixel]),
        "local_sigma": float(significance["sigma"][pixel]),
    }
