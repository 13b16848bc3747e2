"""Which format a file has, by its contents; and which files a folder or pattern stands for."""

import glob
import re
from collections import Counter
from itertools import islice
from pathlib import Path

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile, listed
from hetnet_des.datasets.formats.bonnmotion import is_bonnmotion
from hetnet_des.datasets.formats.geojson import GeoJsonTable
from hetnet_des.datasets.formats.iperf import is_iperf
from hetnet_des.datasets.formats.trace_table import plt_table
from hetnet_des.datasets.formats.xml_stream import root_name
from hetnet_des.datasets.tables.delimited import DelimitedTable
from hetnet_des.datasets.tables.table import Table
from hetnet_des.datasets.text.decoding import text_blocks
from hetnet_des.datasets.text.packing import NOT_DATA, bare_suffix, opened
from hetnet_des.scenario.files import file_on_disk
from hetnet_des.support.wording import counted

TABLES = ("table", "geojson")  # the formats that `open_table` reads
GRAPHS = ("dax", "dot", "stg", "wfcommons")
GRAPH_SUFFIXES = (".dax", ".xml", ".dot", ".gv", ".stg", ".json")

_XML_ROOTS = {"fcd-export": "fcd", "gpx": "gpx", "adag": "dax"}
_DOT = re.compile(
    r'(?:\s|//.*|#.*|/\*(?s:.*?)\*/)*+(?:strict\s+)?(?:di)?graph\b\s*(?:"[^"]*"|[\w.-]*)\s*\{', re.I
)
_JSON = re.compile(r'((//|```).*\n\s*){0,9}[{\[]\s*["{\[]')
_WFCOMMONS = re.compile(r'"workflow"\s*:\s*\{')
_STG = re.compile(r"(?:\s|#.*)*+\d+\s*\n\s*0[ \t]+0[ \t]+0\s*\n\s*1[ \t]+\d+[ \t]+1\s+0\s")
# Several of SUMO's outputs have the layout of its floating car data.
_SUMO_POSITION = re.compile(r"<timestep\b[^<]*<(vehicle|person)\b[^<>]*\sx\s*=")


def detect_format(file: DataFile) -> str:
    """One of `scenario.sources.FORMATS`, `geojson`, `iperf3`, or one of `GRAPHS`."""
    if file.format:
        return file.format
    start = "".join(islice(text_blocks(file), 1)).lstrip()
    if not start and not any(map(str.strip, text_blocks(file))):
        raise file.error("is empty. Is it the right file?")
    with opened(file) as found:
        suffix, is_workbook = bare_suffix(found.name), found.is_workbook
    if is_iperf(start):
        return "iperf3"
    if is_workbook:
        return "table"
    if re.match(r"<[?!A-Za-z]", start):
        root = root_name(file)
        if root not in _XML_ROOTS and not _SUMO_POSITION.search(start):
            raise file.error(
                f"its root element is <{root[:40]}>. Of XML files, only GPX and SUMO's outputs "
                "with x and y in time steps, such as --fcd-output, hold positions that are read, "
                "and only DAX a task graph."
            )
        return _XML_ROOTS.get(root, "fcd")
    if _DOT.match(start) or suffix in (".dot", ".gv"):
        return "dot"
    if _JSON.match(start) or (suffix.endswith("json") and start[:1] in "{["):
        is_workflow = _WFCOMMONS.search(start) and '"geometry"' not in start
        return "wfcommons" if is_workflow else "geojson"
    if _STG.match(start) or suffix == ".stg":
        return "stg"
    if re.search(r'^[ \t]*(\$ns_? +at \S+ +")?\\?\$node_? ?\(', start, re.MULTILINE):
        return "ns2"
    if start.lower().startswith("geolife trajectory") or suffix == ".plt":
        return "plt"
    if not file.columns and (suffix == ".movements" or is_bonnmotion(start)):
        return "bonnmotion"
    return "table"


def open_table(file: DataFile, format: str | None = None) -> Table:
    """The file as a table. Its format is detected unless it is given."""
    format = format or detect_format(file)
    if format == "plt":
        return plt_table(file)
    refuse_other_kinds(file, format)
    if format not in TABLES:
        raise file.error(f"is a trace ({format}), not a table. Use it as mobility.file.")
    return GeoJsonTable(file) if format == "geojson" else DelimitedTable(file)


def refuse_other_kinds(file: DataFile, format: str) -> None:
    if format in GRAPHS:
        raise file.error(f"is a task graph ({format}). Use it as workload.graph.file.")
    if format == "iperf3":
        raise file.error("is a report of iperf3. Use it as channel.trace.file.")


def is_many(path: Path) -> bool:
    return path.is_dir() or (
        not file_on_disk(path).exists() and bool(re.search(r"[*?\[]", str(path)))
    )


def member_files(
    file: DataFile, suffixes: tuple[str, ...] = (), other_than: tuple[str, ...] = ()
) -> list[Path]:
    """Of a pattern, all matches. Of a folder, the files with or without these suffixes, or else
    with its commonest.
    """
    path = file.path
    if not is_many(path):
        return [path]
    found = path.rglob("*") if path.is_dir() else map(Path, glob.iglob(str(path), recursive=True))  # noqa: PTH207
    files = sorted(islice(filter(Path.is_file, found), limits.MAX_FILES + 1))
    if len(files) > limits.MAX_FILES:
        raise file.error(f"past the limit of {limits.MAX_FILES:,} files. Name fewer.")
    kept = [each for each in files if not NOT_DATA.match(each.name) and each.stat().st_size]
    if other_than and path.is_dir():
        kept = [each for each in kept if bare_suffix(each.name) not in other_than]
    elif kept and path.is_dir():
        usual = Counter(bare_suffix(each.name) for each in kept).most_common(1)[0][0]
        kept = [each for each in kept if bare_suffix(each.name) in (suffixes or (usual,))]
        if suffixes:  # JSON beside graphs is often about them
            kept = [each for each in kept if bare_suffix(each.name) != ".json" or _is_graph(each)]
    if not kept:
        wanted = f"that end in {', '.join(suffixes)}" if suffixes else "of data"
        raise file.error(f"holds no files {wanted}. Check the path.")
    if skipped := sorted(set(files) - set(kept)):
        names = listed((each.name for each in skipped), len(skipped))
        kind = "graphs" if suffixes else "traces"
        file.warn(f"left out {counted(len(skipped), 'file')}, empty or not {kind}: {names}.")
    return kept


def _is_graph(path: Path) -> bool:
    return bool(_WFCOMMONS.search(next(text_blocks(DataFile(path)))))


def node_names(files: list[Path]) -> list[str]:
    """For files that are one node each: the shortest end of their paths that tells them apart.

    GeoLife has a folder of files for each person.
    """
    stems = [Path(each.name.removesuffix(".gz")).stem for each in files]
    paths = [(*each.parent.parts, stem) for each, stem in zip(files, stems, strict=True)]
    depths = range(1, max(map(len, paths)) + 1)
    endings = (["/".join(path[-depth:]) for path in paths] for depth in depths)
    # Files that differ only in their suffix need it.
    names = next((n for n in endings if len(set(n)) == len(n)), [each.as_posix() for each in files])
    return [
        each.absolute().parent.parent.name if each.parent.name == "Trajectory" else name
        for each, name in zip(files, names, strict=True)
    ]
