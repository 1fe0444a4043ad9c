import os
from pathlib import Path

import pytest
from hypothesis import settings

from uhecrfit.physics.losses import tabulate_arrival_energies

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def directory_from(variable, content):
    if not os.environ.get(variable):
        pytest.skip(f"needs {content}: set {variable} to their directory")
    return Path(os.environ[variable]).resolve()


@pytest.fixture(scope="session")
def mirror():
    return directory_from("UHECRFIT_MIRROR", "the downloads")


@pytest.fixture(scope="session")
def samples():
    return directory_from("UHECRFIT_SAMPLES", "the sample files of other people")


@pytest.fixture(scope="session")
def losses():
    return tabulate_arrival_energies()
