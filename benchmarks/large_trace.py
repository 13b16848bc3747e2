"""Time and memory to read a large SUMO trace and a large workbook, and to refuse bombs.

python benchmarks/large_trace.py
"""

import gzip
import math
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl

SIZES_MB = (50, 100, 200)
SESSIONS = 200_000
VEHICLES = 500  # on the road at once; each stays for as many seconds
PLACE = """
import sys
from hetnet_des.datasets.city import place_files
from hetnet_des.scenario import sources as s
trace = s.TraceSource(file=sys.argv[1])
place_files(s.CellSource(), s.PositionSource(), trace, s.MacroSource(), s.Window({window}))
"""
WINDOW = "x=['1 km', '2 km'], y=['1 km', '2 km'], start='100 s', end='400 s'"


def write_trace(path: Path, size_mb: int) -> None:
    """Vehicles on circles at 10 m/s, with the attributes that SUMO writes by default."""
    with path.open("w") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n<fcd-export>\n')
        second = 0
        while file.tell() < size_mb * 10**6:
            file.write(f'    <timestep time="{second}.00">\n')
            for car in range(second, second + VEHICLES):
                radius = 200 + car * 37 % 1800
                angle = car + 10 * second / radius
                x, y = 2000 + radius * math.cos(angle), 2000 + radius * math.sin(angle)
                file.write(
                    f'        <vehicle id="{car}" x="{x:.2f}" y="{y:.2f}" angle="90.00" '
                    'type="DEFAULT_VEHTYPE" speed="10.00" pos="5.10" lane="A0B0_0" slope="0.00"/>\n'
                )
            file.write("    </timestep>\n")
            second += 1
        file.write("</fcd-export>\n")


def write_workbook(path: Path) -> None:
    """Sessions at 3,000 stations, in the layout of Shanghai Telecom."""
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["month", "date", "start time", "end time", "latitude", "longitude", "user id"])
    for row in range(SESSIONS):
        start, site = datetime(2014, 6, 1) + timedelta(seconds=6 * row), row * 37 % 3000
        position = 31 + site % 60 / 120, 121.2 + site // 60 / 100
        sheet.append(
            [201406, start.day, start, start + timedelta(hours=1), *position, f"u{row % 6007}"]
        )
    book.save(path)


def write_bombs(folder: Path) -> list[Path]:
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    bombs = {
        "entities.xml": f'<!DOCTYPE a [<!ENTITY e0 "ha">{entities}]><gpx>&e12;</gpx>'.encode(),
        "10-GB.csv.gz": gzip.compress(b"x,y\n") + gzip.compress(b"100,200\n" * 1_250_000) * 1000,
        "nested.xml": b"<fcd-export>" + b"<a>" * 10**6,
        "one-line.csv": b"1," * 10**7,
    }
    for name, content in bombs.items():
        (folder / name).write_bytes(content)
    with zipfile.ZipFile(folder / "400-MB.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", "")
        with archive.open("xl/worksheets/sheet1.xml", "w") as sheet:
            for _ in range(400):
                sheet.write(b" " * 10**6)
    return [folder / name for name in (*bombs, "400-MB.xlsx")]


def measure(label: str, *arguments: object) -> None:
    """In a process of its own, so that the peak memory is its own too."""
    start = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    peak_mb = usage.ru_maxrss / 1e6 * (1 if sys.platform == "darwin" else 1024)
    print(
        f"{label:<28} {usage.ru_utime + usage.ru_stime:5.1f} s CPU "
        f"{time.perf_counter() - start:5.1f} s wall {peak_mb:5.0f} MB  exit {process.returncode}",
        flush=True,
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        trace = Path(name) / "fcd.xml"
        for size_mb in SIZES_MB:
            write_trace(trace, size_mb)
            measure(f"inspect, {size_mb} MB", "-m", "hetnet_des", "inspect", trace)
        measure("placed on the map, whole", "-c", PLACE.format(window=""), trace)
        measure("placed, 1 km² for 300 s", "-c", PLACE.format(window=WINDOW), trace)
        write_workbook(book := Path(name) / "sessions.xlsx")
        measure(f"inspect, {SESSIONS:,} rows", "-m", "hetnet_des", "inspect", book)
        for bomb in write_bombs(Path(name)):
            measure(bomb.name, "-m", "hetnet_des", "inspect", bomb)


if __name__ == "__main__":
    main()
