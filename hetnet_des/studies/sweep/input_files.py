"""What a scenario's path stands for: a file, or the files of a folder or of a glob pattern."""

import errno
import glob
import hashlib
import json
import os
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from hetnet_des.results.folders.staging import replacing
from hetnet_des.scenario.files import file_on_disk

DIGEST_DIGITS = 24  # 96 bits: short enough for a file's name, and too many to collide


@dataclass(frozen=True)
class PackedFiles:
    """A path's files, on their way to another machine."""

    content_path: Path
    compressed: dict[str, bytes]
    """Each file's content, by its name below the digest that `content_path` starts with."""

    def unpacked(self, folder: Path) -> Path:
        """The path to use in place of the original. Files that are already there are kept."""
        for name, content in self.compressed.items():
            path = folder / self.content_path.parts[0] / name
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                with replacing(path) as staging:
                    staging.write_bytes(zlib.decompress(content))
        return folder / self.content_path


def packed(path: Path) -> PackedFiles:
    """Raises `OSError` if the path stands for no file that can be read."""
    root, names = _members(path)
    files = {name: zlib.compress((root / name).read_bytes(), 1) for name in names}
    return PackedFiles(content_path(path), files)


def content_path(path: Path) -> Path:
    """The path with its folder replaced by a digest of its files' names and content."""
    root, names = _members(path)
    digests = {}
    for name in names:
        status = (root / name).stat()
        digests[name] = _digest(root / name, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    digest = hashlib.sha256(json.dumps(digests).encode()).hexdigest()[:DIGEST_DIGITS]
    return Path(digest, path.relative_to(root))


def _members(path: Path) -> tuple[Path, list[str]]:
    """A folder above the path, and the path's files as seen from there."""
    path = file_on_disk(path)
    root = next(folder for folder in (*path.parents, Path()) if folder.is_dir())
    tail = str(path.relative_to(root))
    if path.exists():
        found = [*path.rglob("*")] if path.is_dir() else [path]
    else:
        found = [root / name for name in glob.glob(tail, root_dir=root, recursive=True)]  # noqa: PTH207
    for file in found[:1]:
        # GeoLife's files are one person's by the name of the folder above `Trajectory`.
        if file.parent.name == "Trajectory" and file.parents[2:]:
            root = min(root, file.parents[2], key=lambda folder: len(folder.parts))
    names = [file.relative_to(root).as_posix() for file in found if file.is_file()]
    if not names:
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    return root, sorted(names)


@cache
def _digest(path: Path, *_stamp: int) -> str:
    """The size and times in `_stamp` only make the cache notice an edit."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
