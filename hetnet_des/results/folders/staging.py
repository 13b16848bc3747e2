"""Results are built under a hidden name, and get their own name only when they are complete."""

import os
import re
import secrets
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from hetnet_des.support.errors import InputError

RUNS = Path("runs")


@dataclass
class NewFolder:
    """A folder of results that is being written."""

    staging: Path
    """Where to write."""
    path: Path
    """Where the files are afterwards."""


@contextmanager
def new_folder(wanted: Path | None, name: str) -> Iterator[NewFolder]:
    """A folder at `wanted`, which must be new or empty, or else the first free `runs/name-N`.

    A place that cannot be used is refused before any work is done.
    """
    path = wanted or _first_free(name)
    try:
        _mention_leftovers(path)
        if wanted and wanted.exists() and (not wanted.is_dir() or any(wanted.iterdir())):
            raise InputError(
                f"{wanted}: already exists, and results are never overwritten. "
                "Name a new or empty folder."
            )
        # A folder that exists stays itself: it may be a mount, or somebody's working directory.
        in_place = wanted is not None and wanted.exists()
        staging = _hidden_name(path if in_place else path.parent)
        staging.mkdir(parents=True)
    except OSError as error:
        advice = "Name another folder" + ("." if wanted else " with --out.")
        raise InputError(f"{path}: cannot be written: {error.strerror}. {advice}") from None
    folder = NewFolder(staging, path)
    try:
        yield folder
    except BaseException as error:
        shutil.rmtree(staging, ignore_errors=True)
        if isinstance(error, OSError) and Path(str(error.filename)).is_relative_to(staging):
            error.filename = str(folder.path / Path(error.filename).relative_to(staging))
        raise
    if in_place and [*path.iterdir()] == [staging]:
        _move_content(staging, path)
        return
    for number in count(1):
        if wanted is None:
            folder.path = _first_free(name)
        elif number > 1:
            folder.path = path.resolve().with_name(f"{path.resolve().name}-{number}")
        if _renamed(staging, folder.path):
            break
    if wanted and folder.path != wanted:
        warnings.warn(f"{wanted} was taken meanwhile; saved as {folder.path}.", stacklevel=3)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which then takes the place of `path` in one step."""
    staging = _hidden_name(path.parent)
    try:
        with writing(path):
            yield staging
            staging.replace(path)
    finally:
        staging.unlink(missing_ok=True)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """An `OSError` within this names the file, which the system's own does not on a full disk."""
    try:
        yield
    except OSError as error:
        if error.errno is not None:
            error.filename = str(path)
        raise


def _first_free(name: str) -> Path:
    paths = (RUNS / f"{name}-{number}" for number in count(1))
    return next(path for path in paths if not os.path.lexists(path))


def _hidden_name(folder: Path) -> Path:
    return folder / f".incomplete-{os.getpid()}-{secrets.token_hex(4)}"


def _mention_leftovers(path: Path) -> None:
    """They are not removed, since a run on another machine may be writing to a shared disk."""
    hidden = [each for folder in (path, path.parent) for each in folder.glob(".incomplete-*")]
    if left := sorted({str(each) for each in hidden if not _is_being_written(each)}):
        more = f" and {len(left) - 1:,} more" * (len(left) > 1)
        warnings.warn(
            f"{left[0]}{more}: hidden, and left by a run that was killed. Delete it, unless that "
            "run is still going on elsewhere.",
            stacklevel=4,
        )


def _is_being_written(hidden: Path) -> bool:
    """By a process of this machine. Where that cannot be asked, it is not taken to be."""
    writer = re.fullmatch(r"\.incomplete-(\d{1,9})-\w+", hidden.name)
    if writer is None or os.name != "posix":
        return False
    try:
        os.kill(int(writer[1]), 0)  # signal 0 only asks whether it exists
    except OSError as error:
        return isinstance(error, PermissionError)
    return True


def _move_content(source: Path, target: Path) -> None:
    """The JSON file goes last, since readers take it as the sign of a whole result."""
    for entry in sorted(source.iterdir(), key=lambda entry: entry.suffix == ".json"):
        entry.rename(target / entry.name)
    source.rmdir()


def _renamed(source: Path, target: Path) -> bool:
    """Rename, unless the target exists. Returns whether it did."""
    if os.path.lexists(target):
        return False
    try:
        source.rename(target)
    except OSError:
        if os.path.lexists(target):  # another run was quicker
            return False
        raise
    return True
