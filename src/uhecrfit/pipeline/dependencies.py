"""A fingerprint of the code that a workflow job runs, so that a change in it reruns the job.

Comments, docstrings and blank lines are left out, since editing them changes no result.
"""

import hashlib
import re
from functools import cache
from pathlib import Path

from uhecrfit.models.registry import MODELS
from uhecrfit.paths import PACKAGE, WORKFLOW

_FROM_IMPORT = re.compile(r"^ *from uhecrfit\b([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_LONG_STRING = r'"""(?:[^"\\]++|\\.|"(?!""))*+"""'
# Strings are matched, and kept, so that a # inside one starts no comment.
_STRING_OR_COMMENT = re.compile(
    rf"""({_LONG_STRING}|"(?:[^"\\\n]++|\\.)*+"|'(?:[^'\\\n]++|\\.)*+')|#[^\n]*""", re.DOTALL
)
_DOCSTRING = re.compile(rf"(\A|:\n) *r?{_LONG_STRING}", re.DOTALL)


def _without_blank_lines(text: str) -> str:
    return "\n".join(filter(None, map(str.rstrip, text.splitlines())))


@cache
def bare_code(path: Path) -> str:
    """Return a Python file's text without comments, docstrings or blank lines."""
    code = path.read_text(encoding="utf-8")
    for pattern in (_STRING_OR_COMMENT, _DOCSTRING):
        # Splitting drops each match but for its group, and is quicker than substituting that.
        code = _without_blank_lines("".join(filter(None, pattern.split(code))))
    return code


@cache
def _module_file(module: str) -> Path:
    """For a module's name below `uhecrfit`, with its leading dot."""
    return PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")


@cache
def _imported_files(path: Path) -> frozenset[Path]:
    candidates = set()
    for module, names in _FROM_IMPORT.findall(bare_code(path)):
        candidates.add(_module_file(module))
        if not _module_file(module).is_file():
            candidates.update(_module_file(f"{module}.{one}") for one in re.findall(r"\w+", names))
    return frozenset(candidate for candidate in candidates if candidate.is_file())


@cache
def script_fingerprint(script: Path, *models: str) -> str:
    """Hash a script, the named models, and all that they import of ours.

    For a script that writes a report, the hash covers the templates too.
    """
    found = {script}
    found |= {_module_file(MODELS[model].builder.partition(":")[0]) for model in models}
    waiting = list(found)
    while waiting:
        new = _imported_files(waiting.pop()) - found
        found |= new
        waiting += new
    texts = sorted(map(bare_code, found))
    if _module_file(".pipeline.reports") in found:
        templates = sorted((WORKFLOW / "report").glob("*.html.j2"))
        texts += [path.read_text(encoding="utf-8") for path in templates]
    return fingerprint(*texts)


def fingerprint(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]
