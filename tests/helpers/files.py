"""Writing data files, and reading them with stated settings."""

import gzip
import warnings
import zipfile

import openpyxl

from hetnet_des.datasets.city import place_files
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.inspection import detect_kind, read_whole
from hetnet_des.datasets.sites import read_sites
from hetnet_des.datasets.trace import read_trace
from hetnet_des.scenario import sources


def write(path, text, encoding="utf-8"):
    data = text.encode(encoding) if isinstance(text, str) else text
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(data) if path.suffix == ".gz" else data)
    return path


def data_file(path, **settings):
    return DataFile.of(sources.AnySource(file=path, **settings))


def sites(path, **settings):
    return read_sites(data_file(path, **settings), sources.Window(), resources=True)


def trace(path, **settings):
    return read_trace(data_file(path, **settings), sources.Window())


def stretches(path, **settings):
    """Each node's stretches as lists of [time, x, y]."""
    nodes = trace(path, **settings).nodes
    return {name: [part.tolist() for part in parts] for name, parts in nodes.items()}


def placed(cells=None, users=None, mobility=None, macro=None, window=None):
    """A section is a mapping, or just its file. Warnings are left to the result's notes."""

    def section(kind, given):
        return kind(**(given if isinstance(given, dict) else {"file": given}))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return place_files(
            section(sources.CellSource, cells),
            section(sources.PositionSource, users),
            section(sources.TraceSource, mobility),
            sources.MacroSource(position=macro),
            sources.Window(**window or {}),
        )


def fcd(steps, comment=""):
    """`steps` maps a time to the XML within that time step."""
    body = "".join(f'<timestep time="{t}">{inner}</timestep>\n' for t, inner in steps.items())
    return f'<?xml version="1.0"?>\n{comment}<fcd-export>\n{body}</fcd-export>\n'


def inspected(path, kind=None, **settings):
    """What `inspect` reads, and its warnings as one text."""
    file = data_file(path, **settings)
    content = read_whole(file, kind or detect_kind(file), sources.Window())
    return content, "\n".join(file.warnings)


def zipped(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path
