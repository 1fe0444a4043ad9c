"""Self-contained reports, from the templates in workflow/report."""

import base64
import io
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from PIL import Image

from uhecrfit.data.named import label_of
from uhecrfit.io.artefacts import read_text
from uhecrfit.io.files import PathLike
from uhecrfit.paths import WORKFLOW
from uhecrfit.products import answer
from uhecrfit.products.references import own_credits
from uhecrfit.products.stored import StoredFit
from uhecrfit.version import __version__

# Figures that together exceed this are embedded as WebP, so that the page can still be mailed.
_MOST_PNG_BYTES = 2_000_000
_CONTENTS = "<!-- contents -->"
_HEADING = re.compile(r'<h([23])(?: id="([^"]+)")?>(.*?)</h\1>', re.DOTALL)


def _fits_by_sentence(
    fits: Mapping[str, StoredFit], key: str, others: Iterable[str]
) -> dict[str, list[str]]:
    """Group the summaries' warnings or caveats, so that a report gives each sentence once."""
    grouped: dict[str, list[str]] = {}
    for name, fit in fits.items():
        for sentence in fit.summary.get(key, []):
            grouped.setdefault(sentence, []).append(name)
    return grouped | {sentence: [] for sentence in others if sentence not in grouped}


def _picture(path: Path, shrink: bool) -> dict[str, Any]:
    """Return a PNG file as a data URI, with its size in pixels."""
    content, kind = path.read_bytes(), "png"
    image = Image.open(io.BytesIO(content))
    if shrink:
        smaller = io.BytesIO()
        image.convert("RGB").save(smaller, "webp", quality=90, method=2)
        if smaller.tell() < len(content):
            content, kind = smaller.getvalue(), "webp"
    uri = f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
    return {"uri": Markup(uri), "width": image.width, "height": image.height}


def _with_contents(page: str, environment: Environment) -> str:
    """Give each heading an anchor, and list them. Users' text is escaped, so it cannot match."""
    headings: list[tuple[int, str, Markup]] = []

    def anchored(match: re.Match[str]) -> str:
        level, anchor, text = match.groups()
        anchor = anchor or f"section-{len(headings) + 1}"
        headings.append((int(level), anchor, Markup(re.sub("<[^>]*>", "", text))))
        return f'<h{level} id="{anchor}">{text}</h{level}>'

    page = _HEADING.sub(anchored, page)
    contents = environment.get_template("contents.html.j2").render(headings=headings)
    return page.replace(_CONTENTS, contents, 1)


def render_report(
    template: str,
    directory: Path,
    parts: Iterable[PathLike],
    fits: Mapping[str, StoredFit],
    **context: Any,
) -> str:
    """Fill a template, which calls for the PNG figures and HTML tables in `parts` by their stems.

    The page is for `directory`, and links to each part's other formats by their paths from there.
    Every report lists the warnings and the caveats of its `fits`, and any further sentences that
    `context` has under those two names.
    """
    paths = {Path(part).name: Path(part) for part in parts}
    png_bytes = sum(path.stat().st_size for path in paths.values() if path.suffix == ".png")
    environment = Environment(
        loader=FileSystemLoader(WORKFLOW / "report"),
        autoescape=True,
        undefined=StrictUndefined,
        # Each template is filled once, so optimising it costs more than it saves.
        optimized=False,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals.update(
        picture=lambda name: _picture(paths[f"{name}.png"], png_bytes > _MOST_PNG_BYTES),
        html_table=lambda name: Markup(read_text(paths[f"{name}.html"], "result_table")),
        address=lambda name, suffix: quote(
            Path(os.path.relpath(paths[name].with_suffix(suffix), directory)).as_posix()
        ),
        own_credits=own_credits(__version__),
        answer=answer,
        label_of=label_of,
        version=__version__,
    )
    for key in ("warnings", "caveats"):
        context[key] = _fits_by_sentence(fits, key, context.get(key, ()))
    page = environment.get_template(f"{template}.html.j2").render(context, fits=fits)
    return _with_contents(page, environment)
