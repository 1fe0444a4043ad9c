import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from uhecrfit.inference.cmdstan import find_cmdstan
from uhecrfit.physics.losses import tabulate_arrival_energies

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

# Only the tests that ask for CmdStan get it, since each compilation takes minutes.
if found := find_cmdstan():
    os.environ.setdefault("UHECRFIT_TEST_CMDSTAN", str(found))
os.environ.pop("CMDSTAN", None)

# These take minutes each. Started first, they do not leave one worker to finish alone.
LONGEST_FILES = ["test_nuclei_references.py", "test_paper.py", "test_nuclei_fit.py", "test_stan.py"]


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in LONGEST_FILES)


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


@pytest.fixture(scope="session")
def cmdstan():
    if not os.environ.get("UHECRFIT_TEST_CMDSTAN"):
        pytest.skip("needs CmdStan: set CMDSTAN to its directory")
    return os.environ["UHECRFIT_TEST_CMDSTAN"]


@pytest.fixture(scope="session")
def shared_directory(tmp_path_factory):
    """One for all the workers of a run, which each have their own below it."""
    base = tmp_path_factory.getbasetemp()
    return base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base


@pytest.fixture(scope="session", autouse=True)
def isolated(shared_directory):
    """No cache of the user's, one BLAS thread, and a closed loopback port for any download.

    The workers and the workflows that they start share one new cache, so all is compiled once.
    """
    cache = shared_directory / "cache"
    with pytest.MonkeyPatch.context() as patch, threadpool_limits(1):
        patch.setenv("MPLCONFIGDIR", matplotlib.get_cachedir())
        patch.setenv("XDG_CACHE_HOME", str(cache))
        patch.setenv("NUMBA_CACHE_DIR", str(cache / "uhecrfit" / "numba"))
        patch.setenv("https_proxy", "http://127.0.0.1:9")
        for name in ("no_proxy", "NO_PROXY"):
            patch.delenv(name, raising=False)
        yield
