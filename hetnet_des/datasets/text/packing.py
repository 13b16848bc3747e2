"""The bytes of a file, which may be gzipped or lie in a zip archive."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile, listed
from hetnet_des.scenario.files import file_on_disk
from hetnet_des.support.validation import shown

NOT_DATA = re.compile(r"[._]|(readme|licen[cs]e|labels)\b", re.IGNORECASE)  # how such names start
_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
GZIP_MARK = b"\x1f\x8b"

_BLOCK_BYTES = 1 << 18
_DAMAGE = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile)
_ENCRYPTED = 0x1  # a flag of a zip entry
_OTHER_ARCHIVES = {
    r"mimetype|xl/workbook\.bin|word/.*": "a document, but no .xlsx. Save it as .xlsx or CSV",
    r".*\.shp": "a shapefile. Export its points as GeoJSON or CSV",
}


class Opened(NamedTuple):
    stream: IO[bytes]
    name: str  # the file's own, also within an archive
    inner: str  # what the path has after that file's name, such as a sheet
    is_workbook: bool


@contextmanager
def opened(file: DataFile) -> Iterator[Opened]:
    """`data.zip/sites.csv` is a file in an archive, and `data.zip` the only one in it.

    Within the block, what goes wrong in reading the stream becomes an `InputError`.
    """
    path = file_on_disk(file.path)
    inner = file.path.relative_to(path).as_posix() if path != file.path else ""
    try:
        if path.exists() and not path.is_file():
            raise file.error("not a regular file. Name a file on disk.")
        if path.stat().st_size > limits.MAX_FILE_BYTES:
            raise _too_large(file)
        with ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(path.open("rb"))
            if not _start(stream).startswith(_ZIP_MARKS):
                if inner:
                    raise file.error(f"{path.name} is no zip archive or workbook. Check the path.")
                yield Opened(stream, path.name, "", is_workbook=False)
                return
            archive = stack.enter_context(zip_archive(file, stream))
            if _is_workbook(archive):
                yield Opened(stream, path.name, inner, is_workbook=True)
                return
            entry = _entry(file, archive, inner)
            check_entries(file, [entry], limits.MAX_FILE_BYTES)
            file.facts["archive"] = entry.filename
            inner = inner[len(entry.filename) + 1 :]
            stream = stack.enter_context(archive.open(entry))
            if is_nested := _start(stream).startswith(_ZIP_MARKS):
                check_entries(file, [entry], limits.MAX_WORKBOOK_BYTES)
                stream = io.BytesIO(stream.read())
                if not _is_workbook(zip_archive(file, stream)):
                    raise file.error("is an archive within an archive. Unpack it once.")
            elif inner:
                raise file.error(f"{entry.filename} is no workbook. Check the path.")
            yield Opened(stream, entry.filename, inner, is_workbook=is_nested)
    except (*_DAMAGE, NotImplementedError, UnicodeDecodeError):
        raise file.error("the packed data is damaged or cut short. Fetch it again.") from None
    except OSError as error:
        raise file.error(f"cannot be read: {error.strerror}. Check the path.") from None


def byte_blocks(file: DataFile, stream: IO[bytes]) -> Iterator[bytes]:
    """The stream in pieces, unpacked if it is gzipped."""
    source = gzip.GzipFile(fileobj=stream) if _start(stream).startswith(GZIP_MARK) else stream
    size, on_disk = 0, file_on_disk(file.path).stat().st_size
    while block := source.read(_BLOCK_BYTES):
        size += len(block)
        if size > limits.MAX_FILE_BYTES:
            raise _too_large(file)
        packed_size = on_disk if source is stream else min(stream.tell(), on_disk)
        _check_ratio(file, size, packed_size)
        yield block


def bare_suffix(name: str) -> str:
    """In lower case, and without `.gz`."""
    return Path(name.lower().removesuffix(".gz")).suffix


def zip_archive(file: DataFile, stream: IO[bytes]) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(stream)
    if len(archive.filelist) > limits.MAX_FILES:
        raise file.error(f"past the limit of {limits.MAX_FILES:,} files in an archive. Unpack it.")
    return archive


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.NameToInfo


def check_entries(file: DataFile, entries: list[zipfile.ZipInfo], most_bytes: int) -> None:
    """By the sizes that the archive declares, beyond which `zipfile` reads nothing."""
    for entry in entries:
        if entry.flag_bits & _ENCRYPTED:
            raise file.error("is protected by a password. Unpack it first.")
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise file.error("is packed by another method than deflate. Unpack it first.")
    size = sum(entry.file_size for entry in entries)
    if size > most_bytes:
        raise file.error(
            f"unpacks to more than the limit of {most_bytes:,} bytes. Split it, or save it as CSV."
        )
    _check_ratio(file, size, sum(entry.compress_size for entry in entries))


def _too_large(file: DataFile) -> Exception:
    return file.error(f"larger than the limit of {limits.MAX_FILE_BYTES:,} bytes. Split it.")


def _check_ratio(file: DataFile, size: int, packed_size: int) -> None:
    if size > max(limits.FREELY_UNPACKED_BYTES, limits.MAX_PACKING_RATIO * packed_size):
        raise file.error(
            f"unpacks to more than the limit of {limits.MAX_PACKING_RATIO} times its size, as a "
            "zip or gzip bomb does. If you trust it, unpack it first."
        )


def _start(stream: IO[bytes]) -> bytes:
    start = stream.read(4)
    stream.seek(0)
    return start


def _entry(file: DataFile, archive: zipfile.ZipFile, inner: str) -> zipfile.ZipInfo:
    """The entry that `inner` starts with, or without it the only file of data."""
    entries = [entry for entry in archive.filelist if not entry.is_dir()]
    for entry in entries:
        if f"{inner}/".startswith(f"{entry.filename}/") and inner:
            return entry
    for pattern, kind in _OTHER_ARCHIVES.items():
        if not inner and any(re.fullmatch(pattern, entry.filename) for entry in entries):
            raise file.error(f"this is {kind}.")
    entries = [
        e for e in entries if e.file_size and not NOT_DATA.match(PurePosixPath(e.filename).name)
    ]
    if len(entries) == 1 and not inner:
        return entries[0]
    if not entries:
        raise file.error("the archive holds no file of data. Is it the right file?")
    problem = f"has no {shown(inner)}, only" if inner else "holds several files"
    example = file_on_disk(file.path) / entries[0].filename
    raise file.error(
        f"the archive {problem}: {listed((entry.filename for entry in entries), len(entries))}. "
        f"Name one, as in {example}, or unpack it to read a folder as one trace."
    )
