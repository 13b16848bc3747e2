"""`hetnet-des inspect`"""

import json
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hetnet_des.results.folders.staging import replacing
from hetnet_des.support.errors import InputError

if TYPE_CHECKING:
    from hetnet_des.datasets.inspection import Content

_KINDS = ("points", "trace", "workload", "graph", "uplink")
_PICTURES = (".png", ".pdf", ".svg")
_CREATOR = "hetnet-des inspect"


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def inspect(
    path: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A data file, DATA.zip/FILE, BOOK.xlsx/SHEET, or a folder or pattern of files.",
        ),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")] = False,
    node: Annotated[str | None, _option("ID", "Also give this node's position.")] = None,
    at: Annotated[float | None, _option("SECONDS", "At this time of the file's own.")] = None,
    plot: Annotated[Path | None, _option("PICTURE", "Draw it, as .png, .pdf or .svg.")] = None,
    kind: Annotated[
        str | None, _option("NAME", "points, trace, workload, graph or uplink.")
    ] = None,
    format: Annotated[
        str | None, _option("NAME", "table, fcd, ns2, bonnmotion-2d, bonnmotion-3d, gpx or plt.")
    ] = None,
    columns: Annotated[
        list[str] | None, _option("ROLE=COLUMN,...", "By name or number, as in id=taxi,time=2.")
    ] = None,
    units: Annotated[
        list[str] | None, _option("ROLE=UNIT,...", "As in x=ft,time=25fps,rate=kbit/s.")
    ] = None,
    coordinates: Annotated[str | None, _option("NAME", "metres, degrees or EPSG:CODE.")] = None,
    date_order: Annotated[str | None, _option("ORDER", "day-first or month-first.")] = None,
    time_zone: Annotated[str | None, _option("ZONE", "For times without one.")] = None,
    decimal: Annotated[str | None, _option("MARK", "point or comma.")] = None,
    encoding: Annotated[str | None, _option("NAME", "Such as cp1251 or gbk.")] = None,
    max_gap: Annotated[str | None, _option("TIME", "The longest step, such as 10min.")] = None,
    max_speed: Annotated[str | None, _option("SPEED", "The fastest, such as 200km/h.")] = None,
    window: Annotated[
        str | None, _option("YAML", "As in a scenario: '{start: 100 s, end: 200 s}'.")
    ] = None,
) -> None:
    """Say what positions, a trace, jobs, a task graph or an uplink hold, and what was assumed.

    The options from --format on are the scenario's keys of the same names.
    """
    from hetnet_des.cli.inspect_summary import summary, summary_text
    from hetnet_des.datasets.data_file import DataFile
    from hetnet_des.datasets.inspection import detect_kind, read_whole
    from hetnet_des.scenario.sources import AnySource, Window
    from hetnet_des.support.validation import suggest, validate
    from hetnet_des.support.yaml_text import parse_yaml

    if kind not in (None, *_KINDS):
        raise InputError(f"--kind: '{kind}' is not known. {suggest(kind, _KINDS)}")
    if at is not None and node is None:
        raise InputError("--at needs --node, to say whose position is wanted.")
    if plot:
        _require_replaceable(plot)
    settings = {
        "file": path,
        "format": format,
        "columns": _pairs("--columns", columns),
        "units": _pairs("--units", units),
        "coordinates": coordinates,
        "date_order": date_order,
        "time_zone": time_zone,
        "decimal": decimal,
        "encoding": encoding,
        "max_gap": max_gap,
        "max_speed": max_speed,
    }
    file = DataFile.of(validate(AnySource, settings, lambda k: f"--{k[0]}".replace("_", "-")))
    part = validate(Window, parse_yaml(window or "{}", "--window")[0], lambda _: "--window")
    kind = kind or detect_kind(file, wants_motion=any((node, window, max_gap, max_speed)))
    content = read_whole(file, kind, part)
    found = summary(file, content, node, at)
    for text in file.warnings:
        warnings.warn(text, stacklevel=1)
    text = json.dumps(found, allow_nan=False) if as_json else summary_text(file, found)
    charset = sys.stdout.encoding or "utf-8"  # which may lack the letters of a column's name
    print(text.encode(charset, "backslashreplace").decode(charset))
    if plot:
        _draw(content, path.name, plot)


def _pairs(flag: str, texts: list[str] | None) -> dict[str, str | int]:
    pairs: dict[str, str | int] = {}
    for text in (part for whole in texts or [] for part in whole.split(",")):
        role, equals, value = (word.strip() for word in text.partition("="))
        if not equals:
            raise InputError(f"{flag}: found '{text}'. Write pairs such as time=2, with commas.")
        pairs[role] = int(value) if value.isdecimal() and len(value) < 9 else value
    return pairs


def _require_replaceable(path: Path) -> None:
    """Only an earlier picture of this command may be written over."""
    if path.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot {path}: end the name with one of {', '.join(_PICTURES)}.")
    if path.exists() and not (path.is_file() and _CREATOR.encode() in path.read_bytes()):
        raise InputError(f"--plot {path}: exists and was not drawn by inspect. Name another file.")


def _draw(content: "Content", title: str, path: Path) -> None:
    from hetnet_des.report.figures.dataset import dataset_figure
    from hetnet_des.report.figures.style import house_style

    path.parent.mkdir(parents=True, exist_ok=True)
    with house_style(), replacing(path.resolve()) as staging, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure = dataset_figure(content, title)
        figure.savefig(staging, format=path.suffix[1:].lower(), metadata={"Creator": _CREATOR})
