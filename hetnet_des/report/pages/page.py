"""What a page is made of, and how it is saved. All text is escaped by the template."""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import jinja2
from matplotlib.figure import Figure

from hetnet_des.report.figures.style import figure_bytes
from hetnet_des.results.folders.staging import replacing

_TEMPLATES = Path(__file__).parent / "templates"
_PIXELS_PER_INCH = 96  # so that a figure's text is as large as the page's


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Code:
    """Folded away under its title."""

    title: str
    text: str


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Picture:
    """Also saved in `plots/`, under its name."""

    name: str
    figure: Figure
    caption: str


@dataclass(frozen=True)
class Map:
    """The network over the periods. Without JavaScript, the page shows `still` instead."""

    data: dict[str, Any]
    still: Picture


@dataclass(frozen=True)
class Example:
    """Lines of text, which the head of the page links to by their label."""

    label: str
    text: str


Block = Text | Code | Table | Picture | Map | Example


def tabled(rows: Sequence[Sequence[str]]) -> list[Table]:
    """Rows under their headings, if there are any."""
    return [Table(rows[0], rows[1:])] if rows else []


@dataclass(frozen=True)
class Page:
    title: str
    verdict: str
    tone: Literal["good", "bad", "plain"]
    findings: Sequence[str]
    """Sentences that go with the verdict."""
    warnings: Sequence[str]
    sections: dict[str, list[Block]]
    """By heading. An empty one is left out."""
    versions: dict[str, str]
    formats: Sequence[str] = ("png",)
    """Of the files in `plots/`."""
    undrawn: Sequence[str] = ()
    """Pictures that an earlier page of this folder may have had, and whose files must go."""

    def pictures(self) -> list[Picture]:
        blocks = [block for blocks in self.sections.values() for block in blocks]
        stills = (block.still if isinstance(block, Map) else block for block in blocks)
        return [block for block in stills if isinstance(block, Picture)]


def write_page(folder: Path, page: Page) -> Path:
    """Save `plots/` and `report.html`, each file in one step."""
    plots, images = folder / "plots", {}
    for picture in page.pictures():
        files = {kind: figure_bytes(picture.figure, kind) for kind in page.formats}
        for kind, content in files.items():
            save_file(plots / f"{picture.name}.{kind}", content)
        images[picture.name] = base64.b64encode(files["png"]).decode()
    for name in page.undrawn:
        for kind in page.formats:
            (plots / f"{name}.{kind}").unlink(missing_ok=True)
    save_file(folder / "report.html", _html(page, images).encode(errors="replace"))
    return folder / "report.html"


def _html(page: Page, images: dict[str, str]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    script = (_TEMPLATES / "map.js").read_text(encoding="utf-8")
    return environment.get_template("page.html").render(
        page=page,
        sections={heading: blocks for heading, blocks in page.sections.items() if blocks},
        images=images,
        examples=[b for blocks in page.sections.values() for b in blocks if type(b) is Example],
        kind=lambda block: type(block).__name__,
        width=lambda picture: round(picture.figure.get_figwidth() * _PIXELS_PER_INCH),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def save_file(path: Path, content: bytes) -> None:
    """In one step, and in a folder that may be new."""
    path.parent.mkdir(exist_ok=True)
    with replacing(path) as staging:
        staging.write_bytes(content)
