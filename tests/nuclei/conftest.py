import pytest
from filelock import FileLock

from nuclei_support import invented_response
from uhecrfit.io.galactic_fields import load_field
from uhecrfit.io.lenses import make_lens, save_lens
from uhecrfit.io.response import write_response
from uhecrfit.io.stamp import Provenance


@pytest.fixture(scope="session")
def files(shared_directory):
    """What the workflow would give a fit: the invented response, and two coarse lenses."""
    files = {name: shared_directory / f"{name}.h5" for name in ("response", "lens_0", "lens_1")}
    with FileLock(shared_directory / "nuclei.lock"):
        if not files["lens_1"].exists():
            write_response(files["response"], invented_response(), Provenance({}))
            for key, field in (("lens_0", "jf12"), ("lens_1", "uf23_base")):
                save_lens(files[key], make_lens(load_field(field), "coarse"), Provenance({}))
    return files
