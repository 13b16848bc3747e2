"""What the names of columns mean."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from hetnet_des.scenario import units

_MOVERS = "vehicle veh taxi cab car bus driver node user ue person pedestrian agent device object"
_SITES = "site station basestation bs cell smallcell server tower enb ap"
_OWNERS = f"{_MOVERS} {_SITES} gps pos position location loc coord coordinate point"


def _ids(owners: str, ends: tuple[str, ...] = ("id", "no", "number", "name", "")) -> list[str]:
    return [owner + end for end in ends for owner in owners.split()]


def _owned(names: str) -> list[str]:
    own = names.split()
    joined = [(owner + name, name + owner) for owner in _OWNERS.split() for name in own]
    return own + [name for pair in joined for name in pair]


# For each role, its names from the most to the least telling.
NAMES = {
    "id": [
        *_ids(_MOVERS, ("id", "no")),
        *["mmsi", "uid", "vid", "plate", "individuallocalidentifier", "id"],
        *_ids(_MOVERS, ("number", "name", "")),
        *_ids("trajectory traj track trip trace"),
        *_ids(_SITES),
        *["name", "label", "identifier"],
    ],
    "longitude": _owned("longitude lon lng long lontitude longtitude longitud längengrad 经度"),
    "latitude": _owned("latitude lat lattitude latitud breitengrad 纬度"),
    "x": _owned("x easting"),
    "y": _owned("y northing"),
    "pair": ["geometry", "wkt", "geom", "thegeom", *_owned("position location coordinates point")],
    "time": [
        *["time", "timestamp", "datetime", "timestep", "timesteptime", "t", "ts", "epoch"],
        *["unixtime", "unixtimestamp", "epochtime", "gpstime", "simtime", "simulationtime"],
        *["basedatetime", "recordedat", "seconds", "utc", "zeit", "时间"],
    ],
    "date": ["date", "day", "datum", "日期"],
    "bandwidth": _owned("bandwidth bw"),
    "cpu": _owned("cpu cpuspeed cpufrequency cpufreq cpucapacity"),
    "user": _ids("user ue device node vehicle"),
    "job": _ids("job application app"),
    "task": [*_ids("task"), "taskindex"],
    "release": [
        start + end for start in ("release", "arrival", "submit", "start") for end in ("time", "")
    ]
    + ["time", "timestamp", "t"],
    "deadline": ["deadline", "relativedeadline"],
    "size": [a + b for a in ("", "task", "data", "input") for b in ("size", "sizes", "data")],
    "cycles": ["cycles", "cpucycles", "taskcycles", "totalcycles"],
    "cycles_per_bit": ["cyclesperbit", "cyclesbit", "cpucyclesperbit", "taskcyclesperbit", "cpb"],
}
_ANGLES = {"deg", "degree", "degrees", "°", "dd", "decimal", "wgs84", "rad", "radians"}
_DIMENSIONS = (units.TIME, units.LENGTH, units.FREQUENCY, units.DATA)
_UNITS = {unit.lower() for kind in _DIMENSIONS for unit in kind.spellings} | _ANGLES
_UNITS |= {"utc", "gmt", "local", "mcycles", "gcycles", "kcycles", "feet", "mbps", "byte", "kbyte"}
_UNITS |= {"seconds", "secs", "msec", "milliseconds", "millis", "minutes", "hours", "metres"}
_UNITS |= {"meters", "mbyte", "kbits", "mbits", "kbytes", "mbytes"}
_BARE_SIZE = re.compile(r"(?i)(?:task[ _]?)?(\d*)[ _]?(bits|bytes)[ _]?(\d*)")
_BRACKETS = re.compile(r"(.*?)[(\[]\s*(?:in )?(.*?)\s*[)\]](.*)")
_SUFFIX = re.compile(r"(.*?\w)(?:[\s_/.,-]+in)?[\s_/.,-]+([^\s_/.,-]+)")
_CAMEL_SUFFIX = re.compile(r"(.*[a-z])([kKMG](?:Hz|i?B|bit)|Hz|Bits|Bytes|Ms|Sec|Seconds|Km)")


class Heading(NamedTuple):
    text: str  # as written
    name: str  # in lower case, with only its letters and digits, and without the unit
    unit: str


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    text = text.strip()
    name, unit = unicodedata.normalize("NFKC", text[:200]), ""
    if match := _BARE_SIZE.fullmatch(name):
        name, unit = f"size{match[1] or match[3]}", match[2].lower()
    elif match := _BRACKETS.fullmatch(name):
        name, unit = match[1] + match[3], match[2]
    elif (match := _SUFFIX.fullmatch(name) or _CAMEL_SUFFIX.fullmatch(name)) and is_unit(match[2]):
        is_ratio = re.search(r"(?i)(per|cycles)$", match[1]) and match[2].lower().startswith("b")
        if not is_ratio:
            name, unit = match[1], match[2]
    return Heading(text, re.sub(r"[\W_]", "", name.lower()), unit)


def is_unit(text: str) -> bool:
    return unicodedata.normalize("NFKC", text).strip("()[] ").lower() in _UNITS


def pair_order(text: str) -> str | None:
    """The role of a column whose name mentions both coordinates, as `lat/lon` does."""
    latitude, longitude = re.search(r"(?i)lat", text), re.search(r"(?i)lon|lng", text)
    if not (latitude and longitude):
        return None
    return "lat_lon" if latitude.start() < longitude.start() else "lon_lat"


def names_a_mover(name: str) -> bool:
    return name in _ids(_MOVERS)


def names_a_site(name: str) -> bool:
    """In a trace, such a column says where a node is served, not which node it is."""
    return name in _ids(_SITES)


def plays(name: str, role: str) -> bool:
    return name in _NAME_SETS[role]


_NAME_SETS = {role: frozenset(names) for role, names in NAMES.items()}
