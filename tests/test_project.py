"""The files that describe the project agree with each other and with the code."""

import re
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import uhecrfit
from support import ROOT
from uhecrfit.pipeline.config import config_schema

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def conda_packages(path):
    """Those that conda installs, and those that it leaves to pip."""
    content = yaml.safe_load((ROOT / path).read_text())
    assert content["channels"] == ["conda-forge", "nodefaults"]
    entries = content["dependencies"]
    by_pip = {name for one in entries if isinstance(one, dict) for name in one["pip"]}
    return {one for one in entries if isinstance(one, str)}, by_pip


def test_the_conda_environments_have_the_packages_dependencies():
    needed = {one for one in PROJECT["dependencies"] if not one.startswith("stanli")} | {"cmdstan"}
    python = f"python{PROJECT['requires-python']}"
    for_jobs = {one for one in needed if not one.startswith("snakemake")}
    assert conda_packages("environment.yml") == (for_jobs | {"pip", python}, needed - for_jobs)
    # A second Snakemake would shadow the host's, whose pickles the jobs read.
    pinned = {"python=3.13", "cmdstan=2.39.0"}
    for_rules = for_jobs - {"cmdstan"} | pinned
    assert conda_packages("workflow/envs/uhecrfit.yaml") == (for_rules, set())


def pins_in(name):
    lines = (ROOT / name).read_text().splitlines()
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; [^/]*)?", line) for line in lines)
    return {(one.name, next(iter(one.specifier)).version) for one in map(Requirement, lines)}


@pytest.mark.parametrize(
    ("lock", "extras"),
    [
        ("requirements.lock", PROJECT["optional-dependencies"]),
        ("requirements-run.lock", ["cluster"]),
    ],
)
def test_a_lock_file_pins_every_dependency_and_holds_no_url(lock, extras):
    optional = [one for extra in extras for one in PROJECT["optional-dependencies"][extra]]
    for wanted in map(Requirement, PROJECT["dependencies"] + optional):
        pins = [pin for name, pin in pins_in(lock) if name == canonicalize_name(wanted.name)]
        assert pins, wanted
        assert all(pin in wanted.specifier for pin in pins), wanted


def test_running_installs_a_part_of_what_testing_does():
    assert pins_in("requirements-run.lock") < pins_in("requirements.lock")
    optional = PROJECT["optional-dependencies"]
    only_for_tests = {Requirement(one).name for one in optional["dev"] + optional["parquet"]}
    assert not only_for_tests & {name for name, _ in pins_in("requirements-run.lock")}


def test_the_citation_file_has_the_packages_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == uhecrfit.__version__


def test_the_schema_and_the_manual_have_every_key_of_the_config():
    schema = yaml.safe_load((ROOT / "workflow" / "schemas" / "config.schema.yaml").read_text())
    assert schema == config_schema(), "remake it as docs/architecture.md says"
    manual = (ROOT / "config" / "README.md").read_text()
    keys = {key for part in [schema, *schema["$defs"].values()] for key in part["properties"]}
    assert [key for key in sorted(keys) if not re.search(rf"\b{key}\b", manual)] == []


def test_the_workflow_catalog_finds_what_it_needs():
    usage = yaml.safe_load((ROOT / ".snakemake-workflow-catalog.yml").read_text())["usage"]
    assert any(usage["software-stack-deployment"].values())
    readme = (ROOT / "README.md").read_text().lower()
    assert "snakemake" in readme
    assert "workflow" in readme


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", ROOT / "config" / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
