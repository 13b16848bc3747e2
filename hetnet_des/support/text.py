"""Where a file's bytes become text."""

import codecs
from pathlib import Path

from hetnet_des.support.errors import InputError

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text with Unix line ends, whichever way an editor saved it."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    if len(data) > max_bytes:
        raise InputError(
            f"{path}: larger than the limit of {max_bytes:,} bytes. Is it the right file?"
        )
    try:
        text = _decode(data)
    except UnicodeDecodeError:
        raise InputError(f"{path}: not a text file. Save it as UTF-8.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a")  # a byte-order mark; DOS's end-of-file mark
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def marked_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if a file's first bytes give it away."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if b"\0" in start[:2]:  # UTF-16 without a mark, whose first character is ASCII
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return None


def with_windows_1252(text: str) -> str:
    """Text decoded as UTF-8 with `surrogateescape`, its other bytes now read as Windows-1252."""
    return text if text.isascii() else text.translate(_WINDOWS_1252)


def _decode(data: bytes) -> str:
    if encoding := marked_encoding(data):
        return data.decode(encoding)
    # Keys and values are ASCII but for µ, which the Windows code pages agree on.
    return with_windows_1252(data.decode("utf-8", errors="surrogateescape"))
