"""Measure the search: python benchmarks/search.py [--skies N] [--uniformity]

Prints Markdown, and fails if a target is missed. It needs the downloads, and takes a minute or two.
"""

import argparse
import os
import resource
import sys
import tempfile
import time

import numpy as np
from threadpoolctl import threadpool_limits

import uhecrfit
from uhecrfit.data.sky import isotropic_directions, ra_dec_deg
from uhecrfit.inference.settings import DEFAULT_SEED
from uhecrfit.io.response import cached_response
from uhecrfit.physics.deflection import vmf_density
from uhecrfit.physics.exposure import draw_detected
from uhecrfit.tools.search.p_value import post_trial
from uhecrfit.tools.search.scan import as_table, compiled_scan, maxima
from uhecrfit.tools.search.settings import SearchSettings
from uhecrfit.tools.search.skies import IsotropicSkies
from uhecrfit.tools.search.steps import SearchRun

CORES, FULL_SKIES, FEW_SKIES, TRIALS = 2, 100_000, 2000, 2000
MOST_SCAN_S, MOST_SKIES_S = 5, 300


def timed(task, function, most_s=None):
    """Print a row, and return the function's result and whether it missed its target."""
    cpu_s, wall_s = time.process_time(), time.monotonic()
    result = function()
    cpu_s, wall_s = time.process_time() - cpu_s, time.monotonic() - wall_s
    print(
        f"| {task} | {wall_s:.1f} | {cpu_s:.1f} | {f'{most_s:g}' if most_s else ''} |", flush=True
    )
    return result, most_s is not None and wall_s > most_s


def highest_ts(lists, catalogue, skies, **settings):
    run = SearchRun(lists, catalogue, SearchSettings(weights="flux", **settings), cached_response)
    likelihood = run.tabulate()
    return lambda: IsotropicSkies(likelihood, DEFAULT_SEED).highest_ts(0, skies, CORES)


def print_uniformity(data, catalogue, null):
    """The trials are drawn by rejection, off any pixel, and their pattern is summed directly."""
    from scipy.stats import kstest

    settings, rng = SearchSettings(weights="flux"), np.random.default_rng(1)
    likelihood = SearchRun([data], catalogue, settings, cached_response).tabulate()
    weights = 4 * np.pi * catalogue.flux_shares("flux") / likelihood.mixing[0, 0]
    events, p_values = np.arange(len(data.events)), []
    for _ in range(TRIALS):
        directions = isotropic_directions(4 * len(events), rng)
        seen = draw_detected(data.observatory, ra_dec_deg(directions)[1], rng)
        versines = 1 - catalogue.directions @ directions[seen][events].T
        maps = [
            weights @ vmf_density(np.minimum(versines, 100 / kappa), kappa)
            for kappa in np.radians(likelihood.angles_deg) ** -2
        ]
        found = maxima(likelihood, as_table(np.array(maps)), events[None], peak_only=False)
        p_values.append(post_trial(found[..., 0].max(), null)["p_value"])
    below = ", ".join(f"{np.mean(np.less(p_values, p)):.1%} below {p}" for p in (0.5, 0.1, 0.01))
    agreement = kstest(p_values, "uniform").pvalue
    print(
        f"\nOf {TRIALS} isotropic trials' p-values, {below}. Against uniform, p = {agreement:.2f}."
    )
    return agreement < 0.001


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--skies", type=int, default=FULL_SKIES, help="default: %(default)s")
    parser.add_argument("--uniformity", action="store_true", help="also test the p-values")
    args = parser.parse_args()
    auger, north = map(uhecrfit.read_events, ("auger2022", "ta2014"))
    starbursts, galaxies = map(uhecrfit.read_catalogue, ("starbursts44", "2mrs"))
    cached_response()

    def scan(catalogue, **settings):
        return lambda: uhecrfit.search(auger, catalogue, weights="flux", skies=0, **settings)

    print("| Task | Wall (s) | CPU (s) | Target (s) |\n|---|---|---|---|")
    timed("Compile, once on a machine", compiled_scan)
    result, slow_scan = timed("Scan `starbursts44`", scan(starbursts), MOST_SCAN_S)
    timed("Scan `2mrs`, attenuated", scan(galaxies, attenuation="nuclei"))
    null, slow_skies = timed(
        f"{args.skies:,} skies, `starbursts44`",
        highest_ts([auger], starbursts, args.skies),
        MOST_SKIES_S * args.skies / FULL_SKIES,
    )
    both = {"energy_ratios": {"ta": 1.27}}
    for task, skies in (
        ("attenuated", highest_ts([auger], starbursts, FEW_SKIES, attenuation="nuclei")),
        ("with `ta2014`, from 45 EeV", highest_ts([auger, north], starbursts, FEW_SKIES, **both)),
    ):
        timed(f"{FEW_SKIES:,} skies, `starbursts44`, {task}", skies)
    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit:.0f} MB.")
    print(f"{result.summary['best']}\n{post_trial(result.summary['best']['ts'], null)}")
    uneven = args.uniformity and print_uniformity(auger, starbursts, null)
    return int(slow_scan or slow_skies or uneven)


if __name__ == "__main__":
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        # An empty cache, so that the compilation is measured.
        os.environ["NUMBA_CACHE_DIR"] = scratch
        sys.exit(main())
