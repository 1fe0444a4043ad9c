"""The source files that a workflow script runs, so that editing one reruns what depends on it."""

import re
from functools import cache
from pathlib import Path

from uhecrfit.paths import PACKAGE, WORKFLOW

_FROM_IMPORT = re.compile(r"^\s*from uhecrfit\b([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _imported_files(path: Path) -> frozenset[Path]:
    candidates = set()
    for module, names in _FROM_IMPORT.findall(path.read_text(encoding="utf-8")):
        base = PACKAGE.joinpath(*module.split(".")[1:])
        candidates.add(base.with_suffix(".py"))
        candidates.update(base / f"{name}.py" for name in re.findall(r"\w+", names))
    return frozenset(candidate for candidate in candidates if candidate.is_file())


def code_of(script: str) -> list[str]:
    """Every module of ours that `workflow/scripts/<script>.py` imports, however indirectly."""
    found: set[Path] = set()
    waiting = [WORKFLOW / "scripts" / f"{script}.py"]
    while waiting:
        new = _imported_files(waiting.pop()) - found
        found |= new
        waiting += new
    return sorted(map(str, found))
