"""One fit, timed stage by stage in a process of its own. Prints its stages as JSON."""

import json
import resource
import sys
import time
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace

import numpy as np
import scipy.interpolate
import scipy.stats  # noqa: F401
import stanli  # noqa: F401
from threadpoolctl import threadpool_limits

import uhecrfit
from uhecrfit.data.sky import ra_dec_deg
from uhecrfit.inference.direct import integrated
from uhecrfit.inference.fitting import nuts_settings, sample_posterior, stan_starts
from uhecrfit.inference.samplers import Sampler
from uhecrfit.inference.settings import DEFAULT_SEED, SamplerSettings
from uhecrfit.inference.summaries import summarise
from uhecrfit.io.response import cached_response
from uhecrfit.models.protons.simulation import Universe, simulate
from uhecrfit.models.registry import builder_of, checked_model
from uhecrfit.physics.deflection import concentration, draw_vmf
from uhecrfit.physics.detector import Detector
from uhecrfit.physics.losses import tabulate_arrival_energies
from uhecrfit.products.products import Products

STAGES: list[dict] = []
NUISANCES = {"weights": "flux", "energy_scale": ["auger", "ta"], "exposure": ["ta"]}
NUCLEI = {"model": "nuclei", "weights": "flux", "spectrum": "auger2021", "masses": "auger2019_epos"}
NEAR_AUGER = {"alpha": 0.5, "log10_cutoff": 18.52, "f": 0.1, "blur": 25, "total_flux": 0.011}
NEAR_AUGER |= {
    "share_H": 0.09,
    "share_He": 0.2,
    "share_N": 0.47,
    "share_Si": 0.22,
    "share_Fe": 0.02,
}


@contextmanager
def stage(name: str):
    record = {"stage": name}
    cpu_s, wall_s = time.process_time(), time.perf_counter()
    yield record
    record["cpu_s"], record["wall_s"] = time.process_time() - cpu_s, time.perf_counter() - wall_s
    record["peak_mb"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    STAGES.append(record)


def tenfold(catalogue):
    """Each galaxy ten times, scattered by some degrees and a tenth of its distance."""
    rng, copies = np.random.default_rng(1), catalogue[np.tile(np.arange(len(catalogue)), 10)]
    ra_deg, dec_deg = ra_dec_deg(draw_vmf(copies.directions, concentration(3.0), rng))
    distance_mpc = copies.distance_mpc * rng.uniform(0.9, 1.1, len(copies))
    return replace(copies, ra_deg=ra_deg, dec_deg=dec_deg, distance_mpc=distance_mpc)


def nuclei_inputs(case: str):
    """The propagation has a benchmark of its own, so it comes from the cache here."""
    cached_response()
    data = uhecrfit.read_events("auger2022")
    catalogue = uhecrfit.read_catalogue("starbursts44" if case == "nuclei_starbursts" else "2mrs")
    if case == "nuclei_ten_times_events":
        # Ten times the exposure, so that the flux still suits the spectrum's bins.
        bands = data.observatory.zenith_bands
        bands = tuple(replace(b, exposure_km2_sr_yr=10 * b.exposure_km2_sr_yr) for b in bands)
        array = replace(data.observatory, zenith_bands=bands)
        simulate = builder_of(checked_model(NUCLEI)).simulator(catalogue, {})
        events = simulate(NEAR_AUGER, Detector(array, 32), np.random.default_rng(1)).events
        data = replace(data, events=events, observatory=array)
    return [data], catalogue, NUCLEI


def inputs(case: str):
    """Event lists, catalogue and settings."""
    if case.startswith("nuclei"):
        return nuclei_inputs(case)
    if case == "joint":
        lists = [
            uhecrfit.read_events("auger2022", threshold_eev=40),
            uhecrfit.read_events("ta2014"),
        ]
        return lists, uhecrfit.read_catalogue("starbursts44"), NUISANCES
    if case == "baseline":
        return (
            [uhecrfit.read_events("auger2014")],
            uhecrfit.read_catalogue("swift_bat"),
            {"method": "latent"},
        )
    if case in ("2fhl", "sbg", "swift_bat"):
        return [uhecrfit.read_events("auger2014")], uhecrfit.read_catalogue(case), {}
    galaxies = uhecrfit.read_catalogue("2mrs")
    events = uhecrfit.read_events("auger2014" if case == "2mrs_2014" else "auger2022")
    if case == "ten_times_events":
        count = 10 * len(events.events)
        events = uhecrfit.simulate(
            galaxies, "auger2022", f=0.2, alpha=4.3, B=20, events=count, weights="flux"
        )
    return (
        [events],
        tenfold(galaxies) if case == "ten_times_sources" else galaxies,
        {"weights": "flux"},
    )


def latent_baseline(posterior) -> None:
    """One chain, a third as long as usual: the whole gate would take an hour."""
    nuts = replace(nuts_settings(posterior, SamplerSettings()), chains=1, warmup=170, draws=500)
    starts = stan_starts(posterior, integrated(posterior), np.random.default_rng(1))
    with stage("sample") as record:
        columns = Sampler().sample("latent", posterior.stan_data(), starts, nuts, DEFAULT_SEED)
        record["ess"] = summarise(columns["f"])["ess_bulk"]


def one_fit(case: str) -> None:
    data_sets, catalogue, choices = inputs(case)
    model = checked_model(choices, [data.observatory for data in data_sets], case)
    tabulate_arrival_energies.cache_clear()
    with stage("tables"):
        posterior = builder_of(model).posterior(data_sets, catalogue, {})
    if case == "baseline":
        STAGES.clear()
        latent_baseline(posterior)
        return
    with stage("sample") as record:
        chains = sample_posterior(posterior, Sampler(), SamplerSettings(), DEFAULT_SEED)
        record["ess"] = chains.summary["parameters"]["f"]["ess_bulk"]
    if chains.faults:
        sys.exit(f"{case} missed the gate: {chains.summary['faults']}")
    if case in ("swift_bat", "2mrs_2022", "nuclei_starbursts", "nuclei_2mrs"):
        draws = {name: values.ravel() for name, values in chains.draws.items()}
        products = Products(posterior, {}, draws, DEFAULT_SEED)
        for name in ("associations", "checks"):
            with stage(name):
                getattr(products, name)


def million_protons() -> None:
    """This flux sends over a million protons above 20 EeV through the array."""
    catalogue, losses = uhecrfit.read_catalogue("starbursts44"), tabulate_arrival_energies()
    detector = Detector(uhecrfit.read_events("auger2014").observatory, 52)
    with stage("simulate"):
        simulate(Universe(catalogue, 12, 0, 3, 20), detector, losses, np.random.default_rng(1))


if __name__ == "__main__":
    with threadpool_limits(1), redirect_stdout(sys.stderr):
        million_protons() if sys.argv[1] == "million_protons" else one_fit(sys.argv[1])
    print(json.dumps(STAGES))
