"""Time and memory to read a large SUMO trace, and to refuse bombs.

python benchmarks/large_trace.py
"""

import gzip
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SIZES_MB = (50, 100, 200)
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
    return [folder / name for name in bombs]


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
        for bomb in write_bombs(Path(name)):
            measure(bomb.name, "-m", "hetnet_des", "inspect", bomb)


if __name__ == "__main__":
    main()
