"""The library's folders import one way, and only `models/` knows which model it has."""

import ast
import re

import pytest

from support import ROOT
from uhecrfit.models.registry import MODELS
from uhecrfit.pipeline.dependencies import bare_code

PACKAGE = ROOT / "src" / "uhecrfit"
# From the top down. The modules in the last row are open to all.
ORDER = [
    {"__main__", "__init__"},
    {"cli"},
    {"api"},
    {"pipeline"},
    {"studies"},
    {"plots"},
    {"products"},
    {"inference"},
    {"models"},
    {"io"},
    {"physics"},
    {"data"},
    {"arrays", "errors", "paths", "progress", "startup", "strict", "version"},
]
RANK = {name: rank for rank, row in enumerate(ORDER) for name in row}
MODULES = sorted(PACKAGE.rglob("*.py"))
MODEL_FOLDERS = {one.model.split(".")[2] for one in MODELS.values()}


def folder_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def test_each_folder_imports_only_those_below_it():
    for path in MODULES:
        source = bare_code(path)
        for imported in re.findall(r"from uhecrfit\.(\w+)", source):
            assert RANK[imported] >= RANK[folder_of(path)], f"{path} imports {imported}"
        # The workflow finds what a script depends on by the other form of import.
        other_forms = r"^\s*(import (uhecrfit|snakemake)|from (\.|snakemake))"
        assert not re.search(other_forms, source, re.MULTILINE), path


@pytest.mark.parametrize("folder", ["inference", "products", "plots", "models"])
def test_what_serves_any_model_imports_none(folder):
    for path in (PACKAGE / folder).rglob("*.py"):
        imported = set(re.findall(r"from uhecrfit\.models\.(\w+)", bare_code(path)))
        assert imported & MODEL_FOLDERS <= {path.parent.name}, path


def test_only_models_and_studies_compare_the_name_of_a_model_or_likelihood():
    names = {*MODELS, "exact", "published", "printed", "tabulated", "latent"}
    scripts = (ROOT / "workflow" / "scripts").glob("*.py")
    for path in [
        *(one for one in MODULES if folder_of(one) not in ("models", "studies")),
        *scripts,
    ]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Compare | ast.MatchValue):
                values = {one.value for one in ast.walk(node) if isinstance(one, ast.Constant)}
                assert not values & names, f"{path}, line {node.lineno}"


@pytest.mark.parametrize(
    ("before", "after", "same"),
    [
        ("x = 1\n", "# why\n\nx = 1  # it's one\n", True),
        (
            'def f():\n    """Old."""\n    return 1\n',
            'def f():\n    """New.\n\n    # "More"."""\n    return 1\n',
            True,
        ),
        ('"""Old."""\nx = 1\n', "x = 1\n", True),
        ("x = 1\n", "x = 2\n", False),
        ('x = "#0072B2"\n', 'x = "#D55E00"\n', False),
        ('x = """a\n# b"""\n', 'x = """a\n# c"""\n', False),
        ("if x:\n    y()\nz()\n", "if x:\n    y()\n    z()\n", False),
    ],
)
def test_a_fingerprint_changes_with_the_code_alone(before, after, same, tmp_path):
    for name, text in (("before.py", before), ("after.py", after)):
        (tmp_path / name).write_text(text)
    assert (bare_code(tmp_path / "before.py") == bare_code(tmp_path / "after.py")) == same
