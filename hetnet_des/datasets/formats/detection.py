"""Which format a file has, by its contents; and which files a folder or pattern stands for."""

import glob
import re
from collections import Counter
from itertools import islice
from pathlib import Path

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import Reading, listed
from hetnet_des.datasets.formats.bonnmotion import is_bonnmotion
from hetnet_des.datasets.formats.xml_stream import root_name
from hetnet_des.datasets.text.decoding import text_blocks
from hetnet_des.support.wording import counted

_XML_ROOTS = {"fcd-export": "fcd", "gpx": "gpx"}
_NOT_DATA = re.compile(r"[._]|(readme|licen[cs]e|labels)\b", re.IGNORECASE)


def detect_format(reading: Reading) -> str:
    if reading.format:
        return reading.format
    start = "".join(islice(text_blocks(reading), 1)).lstrip()
    if not start and not any(map(str.strip, text_blocks(reading))):
        raise reading.error("is empty. Is it the right file?")
    if re.match(r"<[?!A-Za-z]", start):
        root = root_name(reading)
        if root not in _XML_ROOTS:
            raise reading.error(
                f"its root element is <{root[:40]}>. Of XML files, only GPX and SUMO's "
                "floating car data (--fcd-output) hold positions that can be read."
            )
        return _XML_ROOTS[root]
    if re.match(r'[{\[]\s*["{\[]', start):
        raise reading.error("this is JSON. Save the positions as a CSV table.")
    if re.search(r'^[ \t]*(\$ns_? +at \S+ +")?\\?\$node_? ?\(', start, re.MULTILINE):
        return "ns2"
    if start.lower().startswith("geolife trajectory") or _suffix(reading.path) == ".plt":
        return "plt"
    if not reading.columns and (_suffix(reading.path) == ".movements" or is_bonnmotion(start)):
        return "bonnmotion"
    return "table"


def is_many(path: Path) -> bool:
    return path.is_dir() or (not path.exists() and bool(re.search(r"[*?\[]", str(path))))


def trace_files(reading: Reading) -> list[Path]:
    """Of a folder, the files at any depth with its commonest suffix; of a pattern, all matches."""
    path = reading.path
    if not is_many(path):
        return [path]
    found = path.rglob("*") if path.is_dir() else map(Path, glob.iglob(str(path), recursive=True))  # noqa: PTH207
    files = sorted(islice(filter(Path.is_file, found), limits.MAX_FILES + 1))
    if len(files) > limits.MAX_FILES:
        raise reading.error(f"past the limit of {limits.MAX_FILES:,} files. Name fewer.")
    kept = [file for file in files if not _NOT_DATA.match(file.name) and file.stat().st_size]
    if not kept:
        raise reading.error("holds no files of data. Check the path.")
    if path.is_dir():
        usual = Counter(map(_suffix, kept)).most_common(1)[0][0]
        kept = [file for file in kept if _suffix(file) == usual]
    if skipped := sorted(set(files) - set(kept)):
        names = listed((file.name for file in skipped), len(skipped))
        reading.warn(f"left out {counted(len(skipped), 'file')}, empty or not traces: {names}.")
    return kept


def node_names(files: list[Path]) -> list[str]:
    """For files that are one node each. GeoLife has a folder of files for each person."""
    stems = [Path(file.name.removesuffix(".gz")).stem for file in files]
    is_unique = len(set(stems)) == len(stems)
    return [
        file.absolute().parent.parent.name
        if file.parent.name == "Trajectory"
        else (stem if is_unique else f"{file.parent.name}/{stem}")
        for file, stem in zip(files, stems, strict=True)
    ]


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix
