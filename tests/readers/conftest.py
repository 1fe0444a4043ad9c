import pytest

from uhecrfit.io.observatories import load_observatory


@pytest.fixture(scope="session")
def auger():
    return load_observatory("auger2014")


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """Writes text or bytes to a file whose name says nothing of its format."""
    path = tmp_path_factory.mktemp("it's a table") / "table"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
