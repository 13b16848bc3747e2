"""`report.html` and `plots/`, built from the files in a folder of results and nothing else."""

import os
from collections.abc import Callable
from pathlib import Path

from hetnet_des.report.figures.style import house_style
from hetnet_des.report.pages.capacity import capacity_page
from hetnet_des.report.pages.page import write_page
from hetnet_des.report.pages.reproduction import reproduction_page
from hetnet_des.report.pages.run import run_page
from hetnet_des.report.pages.sweep import sweep_page
from hetnet_des.report.pages.validation import validation_page
from hetnet_des.results.folders.reading import reading
from hetnet_des.results.folders.staging import new_folder
from hetnet_des.support.errors import InputError

# The file that marks a kind of folder, and the function that makes its page. The first match wins.
PAGES = {
    "validation.json": validation_page,
    "capacity.json": capacity_page,
    "sweep.json": sweep_page,
    "reproduction.json": reproduction_page,
    "summary.json": run_page,
}


def write_report(folder: Path) -> Path:
    """Returns the page's path. Raises `InputError` if the folder holds no whole result."""
    for marker, make_page in PAGES.items():
        if (folder / marker).is_file():
            with house_style():
                with reading(folder):
                    page = make_page(folder)
                return write_page(folder, page)
    problem = f"has no {' or '.join(PAGES)}" if folder.is_dir() else "is not a folder"
    raise InputError(
        f"{folder}: {problem}. Name a folder of results. If a sweep was cut short, run it again."
    )


def save_with_report(wanted: str | os.PathLike[str], write: Callable[[Path], None]) -> Path:
    """Have a new or empty folder filled, add its report, and return it. Raises `InputError`."""
    with new_folder(Path(wanted).expanduser(), "") as folder:
        write(folder.staging)
    write_report(folder.path)
    return folder.path
