"""Which format a file has, by its contents; and which files a folder or pattern stands for."""

import glob
import re
from collections import Counter
from itertools import islice
from pathlib import Path

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile, listed
from hetnet_des.datasets.formats.bonnmotion import is_bonnmotion
from hetnet_des.datasets.formats.xml_stream import root_name
from hetnet_des.datasets.text.decoding import text_blocks
from hetnet_des.support.wording import counted

_XML_ROOTS = {"fcd-export": "fcd", "gpx": "gpx"}
_NOT_DATA = re.compile(r"[._]|(readme|licen[cs]e|labels)\b", re.IGNORECASE)


def detect_format(file: DataFile) -> str:
    if file.format:
        return file.format
    start = "".join(islice(text_blocks(file), 1)).lstrip()
    if not start and not any(map(str.strip, text_blocks(file))):
        raise file.error("is empty. Is it the right file?")
    if re.match(r"<[?!A-Za-z]", start):
        root = root_name(file)
        if root not in _XML_ROOTS:
            raise file.error(
                f"its root element is <{root[:40]}>. Of XML files, only GPX and SUMO's "
                "floating car data (--fcd-output) hold positions that can be read."
            )
        return _XML_ROOTS[root]
    if re.match(r'[{\[]\s*["{\[]', start):
        raise file.error("this is JSON. Save the positions as a CSV table.")
    if re.search(r'^[ \t]*(\$ns_? +at \S+ +")?\\?\$node_? ?\(', start, re.MULTILINE):
        return "ns2"
    if start.lower().startswith("geolife trajectory") or _suffix(file.path) == ".plt":
        return "plt"
    if not file.columns and (_suffix(file.path) == ".movements" or is_bonnmotion(start)):
        return "bonnmotion"
    return "table"


def is_many(path: Path) -> bool:
    return path.is_dir() or (not path.exists() and bool(re.search(r"[*?\[]", str(path))))


def trace_files(file: DataFile) -> list[Path]:
    """Of a folder, the files at any depth with its commonest suffix; of a pattern, all matches."""
    path = file.path
    if not is_many(path):
        return [path]
    found = path.rglob("*") if path.is_dir() else map(Path, glob.iglob(str(path), recursive=True))  # noqa: PTH207
    files = sorted(islice(filter(Path.is_file, found), limits.MAX_FILES + 1))
    if len(files) > limits.MAX_FILES:
        raise file.error(f"past the limit of {limits.MAX_FILES:,} files. Name fewer.")
    kept = [each for each in files if not _NOT_DATA.match(each.name) and each.stat().st_size]
    if not kept:
        raise file.error("holds no files of data. Check the path.")
    if path.is_dir():
        usual = Counter(map(_suffix, kept)).most_common(1)[0][0]
        kept = [each for each in kept if _suffix(each) == usual]
    if skipped := sorted(set(files) - set(kept)):
        names = listed((each.name for each in skipped), len(skipped))
        file.warn(f"left out {counted(len(skipped), 'file')}, empty or not traces: {names}.")
    return kept


def node_names(files: list[Path]) -> list[str]:
    """For files that are one node each. GeoLife has a folder of files for each person."""
    stems = [Path(each.name.removesuffix(".gz")).stem for each in files]
    is_unique = len(set(stems)) == len(stems)
    return [
        each.absolute().parent.parent.name
        if each.parent.name == "Trajectory"
        else (stem if is_unique else f"{each.parent.name}/{stem}")
        for each, stem in zip(files, stems, strict=True)
    ]


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix
