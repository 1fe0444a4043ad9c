"""The response and the lenses: the workflow's files, or else the user's cache."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

from uhecrfit.io.field_names import field_names, field_path
from uhecrfit.io.response import cached_response, read_response
from uhecrfit.models.interface import Files
from uhecrfit.physics.galactic_field.lens import Lens
from uhecrfit.physics.nuclei.response import Response

# A file is read once in a process, so that all that is derived from it can be kept too. The
# modification time is part of each key, so that a file that has changed is read again.


@lru_cache(maxsize=1)
def _read_response(path: Path, modified_ns: int) -> Response:
    return read_response(path)


@lru_cache(maxsize=10)
def _read_lens(path: Path, modified_ns: int, is_definition: bool) -> Lens:
    from uhecrfit.io.lenses import cached_lens, load_lens

    if not is_definition:
        return load_lens(path)
    bundled = path.stem in field_names() and path == field_path(path.stem)
    return cached_lens(path.stem if bundled else path)


@lru_cache(maxsize=10)
def _with_view(lens: Lens, path: Path, modified_ns: int) -> Lens:
    from uhecrfit.io.lenses import load_view

    return replace(lens, view=load_view(path))


def _modified_ns(path: Path) -> int:
    return path.stat().st_mtime_ns if path.exists() else 0


@dataclass(frozen=True, eq=False)
class Physics:
    """`fields` are the names or paths of the Galactic fields, for the lenses that `files` lacks."""

    files: Files
    fields: Sequence[str] = ()

    @cached_property
    def response(self) -> Response:
        if path := self.files.get("response"):
            return _read_response(path, _modified_ns(path))
        return cached_response()

    def lens(self, field: int) -> Lens | None:
        """Return the lens of the field with this index, or None if there are no fields."""
        if not self.fields:
            return None
        stored = self.files.get(f"lens_{field}")
        path = stored or field_path(self.fields[field])
        lens = _read_lens(path, _modified_ns(path), is_definition=not stored)
        view = self.files.get(f"view_{field}")
        return _with_view(lens, view, _modified_ns(view)) if view else lens

    def under(self, field: int) -> "Physics":
        """Keep only the field with this index."""
        kinds, files = ("lens_", "view_"), self.files
        own = {f"{kind}0": path for kind in kinds if (path := files.get(f"{kind}{field}"))}
        others = {key: path for key, path in files.items() if not key.startswith(kinds)}
        return Physics(others | own, self.fields[field : field + 1])
