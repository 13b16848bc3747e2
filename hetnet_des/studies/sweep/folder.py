"""A sweep's folder: its lock, its finished runs and its tables."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

import filelock

from hetnet_des.results.folders.files import json_text, read_json, write_csv, write_text
from hetnet_des.results.folders.staging import replacing
from hetnet_des.studies.sweep.tables import SweepTables
from hetnet_des.studies.sweep.worker import Reply
from hetnet_des.support.errors import InputError

FINISHED = "finished-runs"


class SweepFolder:
    """Each run is saved as it ends, so that a later sweep does only what is missing."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def load(self, name: str) -> Reply | None:
        """A finished run. One that is damaged counts as missing."""
        try:
            saved = read_json(self._file(name))
            summary, warnings = dict(saved["summary"]), list(saved["warnings"])
            return Reply(name, summary, warnings, planning_s=saved.get("planning_s"))
        except (ValueError, KeyError, TypeError):
            return None

    def save(self, reply: Reply) -> None:
        """In one step, and onto the disk, so that not even a power cut leaves half a run."""
        content = {"format": 1, "summary": reply.summary, "warnings": reply.warnings}
        content["planning_s"] = reply.planning_s
        with replacing(self._file(reply.name)) as staging, staging.open("wb") as file:
            file.write(json_text(content).encode())
            file.flush()
            os.fsync(file.fileno())

    def write_tables(self, tables: SweepTables, about: dict[str, Any]) -> None:
        """`sweep.json` goes first and comes back last: with it, the tables belong together."""
        (self.path / "sweep.json").unlink(missing_ok=True)
        (self.path / "report.html").unlink(missing_ok=True)
        for name in (field.name for field in fields(SweepTables)):
            table = getattr(tables, name)
            if name in ("differences", "failures") and table.empty:
                (self.path / f"{name}.csv").unlink(missing_ok=True)
                continue
            with replacing(self.path / f"{name}.csv") as staging:
                write_csv(staging, table)
        with replacing(self.path / "sweep.json") as staging:
            write_text(staging, json_text(about))

    def _file(self, name: str) -> Path:
        return self.path / FINISHED / f"{name}.json"


@contextmanager
def locked_folder(path: Path, kind: str = "sweep.json") -> Iterator[SweepFolder]:
    """A new, empty or earlier sweep's folder. The system frees the lock if this process dies.

    `kind` is the file that marks its result. On a file system without `flock`, the lock is a marker
    file, which a killed sweep leaves behind.
    """
    marker = path / FINISHED / "lock"
    noun = "sweep" if kind == "sweep.json" else "search for capacity"
    lock = filelock.FileLock(marker, blocking=False)
    try:
        is_used = path.exists() and (not path.is_dir() or any(path.iterdir()))
        is_ours = (path / FINISHED).is_dir() or (path / kind).is_file()
        is_ours &= not any(
            (path / other).exists() for other in {"sweep.json", "capacity.json"} - {kind}
        )
        if is_used and not is_ours:
            raise InputError(
                f"{path}: holds something other than a {noun}, which is never overwritten. "
                "Name a new or empty folder with --out."
            )
        (path / FINISHED).mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{path}: another sweep is running here. Wait, or name another folder with --out. "
            f"If none is running on any machine, delete {marker}: a killed sweep leaves it behind "
            "on a file system without locks."
        ) from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {error.strerror}. Name another folder with --out."
        ) from None
    try:
        for folder in (path, path / FINISHED, path / "plots"):
            for leftover in folder.glob(".incomplete-*"):
                if leftover.is_file():
                    leftover.unlink()
        yield SweepFolder(path)
    finally:
        lock.release()
