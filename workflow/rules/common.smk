"""Paths and settings that every rule uses."""

from uhecrfit.dependencies import code_of

RESULTS = settings.results
ARRIVAL_ENERGIES = f"{RESULTS}/losses/arrival_energies.h5"


def events_file(name):
    return f"{RESULTS}/events/{name}.ecsv"


def catalogue_file(name):
    return f"{RESULTS}/catalogues/{name}.ecsv"


def download_file(name):
    return f"{RESULTS}/downloads/{name}"


def figure_files(name):
    return [f"{RESULTS}/figures/{name}.{suffix}" for suffix in ("pdf", "png")]


def log_file(name):
    return f"{RESULTS}/logs/{name}.log"
