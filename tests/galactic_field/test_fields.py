"""The fields' values, their names and their files."""

import sys

import numpy as np
import pandas as pd
import pytest

from field_support import field_microgauss
from support import DATA, run
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.field_names import field_names, fields_in
from uhecrfit.io.galactic_fields import load_field

VALUES = pd.read_csv(DATA / "galactic_field_values.csv", comment="#")
PUBLISHED = list(VALUES["model"].unique())


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_field_agrees_with_crpropa(name):
    rows = VALUES[VALUES["model"] == name].to_numpy()[:, 1:].astype(float)
    assert field_microgauss(load_field(name), rows[:, :3]) == pytest.approx(rows[:, 3:], abs=1e-5)


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_field_is_regular_on_the_axis_and_the_plane_and_ends_at_the_edge(name):
    field = load_field(name)
    special = np.array([[0, 0, 2.0], [0, 0, -7.0], [6.0, 1.0, 0], [-9.0, 0, 0], [0, 0, 0]])
    values, nearby = field_microgauss(field, special), field_microgauss(field, special + 1e-7)
    # A toroidal field has no direction on the axis, so there only B_z has a limit.
    assert np.isfinite(values).all()
    assert values[:2, 2] == pytest.approx(nearby[:2, 2], abs=1e-4)
    assert values[2:] == pytest.approx(nearby[2:], abs=0.02)
    inside, outside = field_microgauss(field, np.outer([0.999, 1.001], [0, 0, field.edge_kpc]))
    assert inside[2] > 0
    assert not outside.any()


def test_the_vectorisable_functions_agree_with_numpy():
    import numba

    from uhecrfit.physics.galactic_field.elementary import atan2, cos, exp, log

    @numba.njit
    def evaluate(xs, ys):
        return [(exp(x), log(np.exp(x)), cos(x), atan2(y, x)) for x, y in zip(xs, ys)]  # noqa: B905

    x, y = np.random.default_rng(0).uniform(-59, 59, (2, 5000))
    x[:4], y[:4] = [0, 0, 1, -1], [1, -1, 0, 0]
    found = np.array(evaluate(x, y)).T
    np.testing.assert_allclose(found[0], np.exp(x), rtol=1e-8)
    np.testing.assert_allclose(found[1:], [x, np.cos(x), np.arctan2(y, x)], atol=1e-8, rtol=0)


def test_uf23_stands_for_eight_fields_and_all_for_every_one():
    assert set(fields_in("uf23")) == set(PUBLISHED) - {"jf12"}
    assert set(fields_in("all")) == set(field_names()) >= set(PUBLISHED)
    assert fields_in("jf12") == ("jf12",)
    with pytest.raises(UhecrfitError, match="stands for 8 Galactic fields"):
        load_field("uf23")
    with pytest.raises(UhecrfitError, match=r"'jf13' is neither.*uf23_base.*jf12"):
        fields_in("jf13")


def test_names_and_parameters_are_read_without_numba(tmp_path):
    code = (
        "import sys, uhecrfit.cli.backtrack; assert 'numpy' not in sys.modules;"
        "from uhecrfit.io.lenses import load_field; load_field('jf12');"
        "print('numba' in sys.modules)"
    )
    assert run(sys.executable, "-c", code, cwd=tmp_path).stdout == "False\n"


def test_a_variant_needs_only_a_file_and_cannot_pass_for_a_published_field(uniform, variant):
    points = np.random.default_rng(1).uniform(-15, 15, (50, 3))
    values = field_microgauss(load_field(uniform(2.0)), points)
    assert values == pytest.approx(np.tile([0, 0, 2.0], (50, 1)), abs=1e-6)
    assert load_field(variant("jf12", base="jf12", XB=1)).name == "file_jf12"


@pytest.mark.parametrize(
    ("base", "changes", "words"),
    [
        ("uf23_base", {"DiskB4": 1}, "no parameter 'DiskB4'"),
        ("uf23_twistx", {"ToroidalBN": 1}, "no parameter 'ToroidalBN'"),
        ("uf23_base", {"DiskH": None}, "also needs DiskH"),
        ("uf23_base", {"DiskW": 0}, "DiskW must be positive"),
        ("uf23_base", {"DiskPitch": -10}, "between 0 and 90"),
        ("uf23_base", {"DiskB1": float("nan")}, "DiskB1"),
        ("uf23_base", {"DiskB1": [1, 2]}, "one number"),
        ("jf12", {"ArmB": [1, 2]}, "8 numbers"),
        ("jf12", {"ArmR": [8, 7, 6, 5, 4, 3, 2, 1]}, "rise"),
    ],
)
def test_a_faulty_file_is_refused_by_name(variant, base, changes, words):
    with pytest.raises(UhecrfitError, match=rf"(?s)faulty\.yaml.*{words}"):
        load_field(variant("faulty", base, **changes))


def test_a_file_that_is_no_field_at_all_is_refused(tmp_path):
    (tmp_path / "events.csv").write_text("ra,dec\n1,2\n")
    with pytest.raises(UhecrfitError, match=r"events\.csv must have the keys source, form"):
        load_field(tmp_path / "events.csv")
