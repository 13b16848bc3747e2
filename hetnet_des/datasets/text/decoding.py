"""A file of any size as text, a piece at a time, however it was saved or packed."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.text.packing import GZIP_MARK, byte_blocks, opened
from hetnet_des.datasets.text.workbook import sheet_text
from hetnet_des.support.text import marked_encoding, with_windows_1252

_BLOCK_CHARACTERS = 1 << 18
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)")
_CHINESE_HEADER = "纬度".encode("gbk")  # latitude
_OTHER_FILES = {
    b"PK\x03\x04": "a gzipped archive or workbook. Unpack it once",
    b"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password. Save it as .xlsx or CSV",
    b"BZh9": "packed with bzip2. Unpack it, or pack it with gzip",
    b"\xfd7zXZ": "packed with xz. Unpack it, or pack it with gzip",
    GZIP_MARK: "packed twice. Unpack it once",
    b"PAR1": "a Parquet file. Save it as CSV",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the file with `git lfs pull`",
}


def text_blocks(file: DataFile) -> Iterator[str]:
    """The text in pieces, with Unix line ends."""
    ends = io.IncrementalNewlineDecoder(None, translate=True)
    for text in _decoded(file):
        if "\0" in text:
            raise file.error("not a text file. Save it as CSV or XML, in UTF-8.")
        # Byte-order marks, also where files were joined, and DOS's end-of-file mark.
        yield ends.decode(text.replace("\ufeff", "").replace("\x1a", "").replace("\xa0", " "))
    yield ends.decode("", final=True)


def text_lines(file: DataFile) -> Iterator[str]:
    """Every line, without its end."""
    rest, count = "", 0
    for block in text_blocks(file):
        *lines, rest = (rest + block).split("\n")
        count += len(lines)
        if len(rest) > limits.MAX_LINE_CHARACTERS:
            raise file.error(
                f"longer than the limit of {limits.MAX_LINE_CHARACTERS:,} characters a line. "
                "Is it the right file?",
                count + 1,
            )
        yield from lines
    if rest:
        yield rest


def whole_text(file: DataFile, most_characters: int, advice: str = "") -> str:
    """For formats that are parsed in one piece."""
    blocks, size = [], 0
    for block in text_blocks(file):
        if (size := size + len(block)) > most_characters:
            raise file.error(f"past the limit of {most_characters:,} characters. {advice}".strip())
        blocks.append(block)
    return "".join(blocks)


def _decoded(file: DataFile) -> Iterator[str]:
    with opened(file) as found:
        if not found.is_workbook:
            yield from _from_bytes(file, byte_blocks(file, found.stream))
            return
        if file.path not in file.parsed:
            file.parsed.clear()
            file.parsed[file.path] = sheet_text(file, found.stream, found.inner)
    text = file.parsed[file.path]
    for start in range(0, len(text), _BLOCK_CHARACTERS):
        yield text[start : start + _BLOCK_CHARACTERS]


def _from_bytes(file: DataFile, blocks: Iterator[bytes]) -> Iterator[str]:
    start = next(blocks, b"")
    for mark, kind in _OTHER_FILES.items():
        if start.startswith(mark):
            raise file.error(f"this is {kind}.")
    if start[257:262] == b"ustar":
        raise file.error("this is a tar archive. Unpack it, and name the file or folder.")
    encoding = marked_encoding(start) or file.encoding or _code_page(start)
    if start.startswith(codecs.BOM_UTF8):
        encoding = None
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")(
        "strict" if encoding else "surrogateescape"
    )
    setting = file.setting("encoding")
    for block in chain([start], blocks, [b""]):
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeError:
            raise file.error(f"not {encoding} text. Save it as UTF-8, or set {setting}.") from None
        if (whole := with_windows_1252(text)) != text:
            file.warn(f"not UTF-8, so read as Windows-1252. If names look wrong, set {setting}.")
        yield whole


def _code_page(start: bytes) -> str | None:
    """For text that is not UTF-8, the encoding that it declares or gives away."""
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
        if start.isascii():  # the other letters may come later
            return _declared(start)
    except UnicodeError:
        return _declared(start) or ("gb18030" if _CHINESE_HEADER in start[:2000] else None)
    return None


def _declared(start: bytes) -> str | None:
    name = match[1].decode().lower() if (match := _DECLARED.match(start)) else "utf-8"
    try:
        return name if not re.search("utf|ascii", name) and b"a".decode(name) == "a" else None
    except (LookupError, ValueError):
        return None
