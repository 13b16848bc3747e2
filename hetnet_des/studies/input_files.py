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

from hetnet_des.output.staging import replacing


@dataclass(frozen=True)
class Parcel:
    """A path's files, on their way to another machine."""

    stand_in: Path
    compressed: dict[str, bytes]

    def unpacked(self, folder: Path) -> Path:
        """The path to use in place of the original. Files that are already there are kept."""
        for name, content in self.compressed.items():
            path = folder / self.stand_in.parts[0] / name
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                with replacing(path) as staging:
                    staging.write_bytes(zlib.decompress(content))
        return folder / self.stand_in


def packed(path: Path) -> Parcel:
    root, names = _members(path)
    files = {name: zlib.compress((root / name).read_bytes(), 1) for name in names}
    return Parcel(stand_in(path), files)


def stand_in(path: Path) -> Path:
    """The path with its folder replaced by a digest of its files' names and content."""
    root, names = _members(path)
    digests = {}
    for name in names:
        status = (root / name).stat()
        digests[name] = _digest(root / name, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    digest = hashlib.sha256(json.dumps(digests).encode()).hexdigest()[:24]
    return Path(digest, path.relative_to(root))


def _members(path: Path) -> tuple[Path, list[str]]:
    """The nearest folder above the path that exists, and the path's files as seen from there."""
    root = next(folder for folder in (*path.parents, Path()) if folder.is_dir())
    tail = str(path.relative_to(root))
    matches = [tail] if path.exists() else _matches(tail, root)
    below = (name for match in matches for name in _matches(f"{glob.escape(match)}/**", root))
    names = {Path(name).as_posix() for name in (*matches, *below) if (root / name).is_file()}
    if not names:
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    return root, sorted(names)


def _matches(pattern: str, root: Path) -> list[str]:
    return glob.glob(pattern, root_dir=root, recursive=True)  # noqa: PTH207 (skips hidden files)


@cache
def _digest(path: Path, *_stamp: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
