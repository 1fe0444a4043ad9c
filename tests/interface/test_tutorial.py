"""Runs each block of the tutorial, in order, in an empty directory."""

import os
import re
import sys
from pathlib import Path

import uhecrfit
from support import ROOT, run, summary_in


def test_the_tutorial_works_as_written(tmp_path):
    blocks = re.findall(
        r"^```(\w+)\n(.*?)^```",
        (ROOT / "docs" / "tutorial.md").read_text(),
        re.DOTALL | re.MULTILINE,
    )
    env = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "UHECRFIT_MIRROR": None,
    }
    for language, code in blocks:
        interpreter = {"sh": ["bash", "-e"], "python": [sys.executable]}[language]
        run(*interpreter, "-c", code, cwd=tmp_path, env=env)
    f = summary_in(tmp_path / "my_fit")["parameters"]["f"]
    assert abs(f["mean"] - 0.4) < 4 * f["sd"] < 0.3
    assert summary_in(tmp_path / "results" / "fits" / "my_fit")["parameters"]["f"] == f
    assert (tmp_path / "sky.png").exists()


def test_the_manual_names_the_whole_public_interface():
    manual = (ROOT / "docs" / "python.md").read_text()
    methods = [name for name in vars(uhecrfit.Fit) if not name.startswith("_")]
    assert [name for name in [*uhecrfit.__all__, *methods] if name not in manual] == []
