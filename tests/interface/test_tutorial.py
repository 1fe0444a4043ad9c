"""Runs each block of the tutorial, in order, in an empty directory."""

import pytest

import uhecrfit
from support import ROOT, run_blocks, summary_in, tutorial_parts

pytestmark = pytest.mark.slow


def test_the_tutorial_works_as_written(tmp_path):
    run_blocks(tutorial_parts()[0], tmp_path)
    f = summary_in(tmp_path / "my_fit")["parameters"]["f"]
    assert abs(f["mean"] - 0.4) < 4 * f["sd"] < 0.3
    assert summary_in(tmp_path / "results" / "fits" / "my_fit")["parameters"]["f"] == f
    assert (tmp_path / "sky.png").exists()


def test_the_manual_names_the_whole_public_interface():
    manual = (ROOT / "docs" / "python.md").read_text()
    methods = [name for name in vars(uhecrfit.Fit) if not name.startswith("_")]
    assert [name for name in [*uhecrfit.__all__, *methods] if name not in manual] == []
