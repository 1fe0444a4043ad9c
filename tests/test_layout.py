"""The library's folders import one way, and only `models/` knows which model it has."""

import ast
import graphlib
import re
import sys

import pytest

import uhecrfit
from support import ROOT, run
from uhecrfit.models.registry import MODELS
from uhecrfit.pipeline.dependencies import bare_code

PACKAGE = ROOT / "src" / "uhecrfit"
# From the top down. The modules in the last row are open to all.
ORDER = [
    {"__main__", "__init__"},
    {"cli"},
    {"api"},
    {"tools"},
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
# The workflow's config has a section for each tool, so these modules rank with the studies.
TOOL_SETTINGS = re.compile(r"tools\.\w+\.(settings|config|conventions)")
SCRIPTS = sorted((ROOT / "workflow" / "scripts").glob("*.py"))
MODULES = sorted(PACKAGE.rglob("*.py"))
MODEL_FOLDERS = {one.model.split(".")[2] for one in MODELS.values()}


def folder_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def rank_of(module):
    """For a module's name below `uhecrfit`."""
    return RANK["studies" if TOOL_SETTINGS.fullmatch(module) else module.partition(".")[0]]


def test_each_folder_imports_only_those_below_it():
    for path in MODULES:
        source, own = bare_code(path), ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
        for imported in re.findall(r"from uhecrfit\.([\w.]+)", source):
            assert rank_of(imported) >= rank_of(own), f"{path} imports {imported}"
        # The workflow finds what a script depends on by the other form of import.
        other_forms = r"^\s*(import (uhecrfit|snakemake)|from (\.|snakemake))"
        assert not re.search(other_forms, source, re.MULTILINE), path


def test_a_script_imports_the_job_first_and_nothing_from_beside_itself():
    for path in SCRIPTS:
        imported = re.findall(r"^\s*(?:from|import) ([\w.]+)", bare_code(path), re.MULTILINE)
        assert not set(imported) & {script.stem for script in SCRIPTS}, path
        ours = [module for module in imported if module.startswith("uhecrfit")]
        assert ours[0] == "uhecrfit.pipeline.job", path


def test_no_module_shadows_a_public_name(tmp_path):
    # Importing `uhecrfit.x` would replace the function `uhecrfit.x` with the module.
    assert not {folder_of(path) for path in MODULES} & set(uhecrfit.__all__)
    program = """
from uhecrfit.tools.search import api
from uhecrfit import Search, search
assert search is api.search and Search is api.Search
"""
    run(sys.executable, "-c", program, cwd=tmp_path)


def test_no_import_runs_in_a_circle():
    """Deferred imports count too, and so do those for types alone."""
    names = {
        ".".join(("uhecrfit", *path.relative_to(PACKAGE).with_suffix("").parts)): path
        for path in MODULES
    }
    graph = {}
    for name, path in names.items():
        imports = [
            one for one in ast.walk(ast.parse(path.read_text())) if isinstance(one, ast.ImportFrom)
        ]
        wanted = {f"{one.module}.{alias.name}" for one in imports for alias in one.names}
        graph[name.removesuffix(".__init__")] = (wanted | {one.module for one in imports}) & {
            "uhecrfit",
            *names,
        }
    assert "uhecrfit.models.nuclei.universe" in graph["uhecrfit.models.nuclei.likelihood"]
    graphlib.TopologicalSorter(graph).prepare()


@pytest.mark.parametrize("folder", ["inference", "products", "plots", "models"])
def test_what_serves_any_model_imports_none(folder):
    for path in (PACKAGE / folder).rglob("*.py"):
        imported = set(re.findall(r"from uhecrfit\.models\.(\w+)", bare_code(path)))
        assert imported & MODEL_FOLDERS <= {path.relative_to(PACKAGE / folder).parts[0]}, path


def test_only_models_and_studies_compare_the_name_of_a_model_or_likelihood():
    names = {*MODELS, "exact", "published", "printed", "tabulated", "latent"}
    for path in [
        *(one for one in MODULES if folder_of(one) not in ("models", "studies")),
        *SCRIPTS,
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
