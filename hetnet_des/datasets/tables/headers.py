"""What the names of columns mean. A column's role is what it is read as, such as `time`."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from hetnet_des.scenario import units

LONGEST_CELL = 200  # characters; no more of a cell is looked at

_MOVERS = "vehicle veh taxi cab car bus driver node user ue person pedestrian agent device object"
_MORE_MOVERS = "truck scooter drone uav ship vessel"
_MAYBE_MOVERS = "bike train tram rider phone mobile terminal"  # alone, these may be counts or flags
_SITES = "site station basestation bs cell smallcell server tower enb ap"
_OWNERS = f"{_MOVERS} {_SITES} gps pos position location loc coord coordinate point"
_USERS = "user ue device node vehicle"
_DEADLINE_KINDS = ("", "relative", "task", "job", "absolute", "abs")
_ID_ENDS = ("id", "no", "number", "name", "")
_MORE_ID_ENDS = ("num", "nr", "code", "key")


def _ids(owners: str, ends: tuple[str, ...] = _ID_ENDS) -> list[str]:
    return [owner + end for end in ends for owner in owners.split()]


def _owned(names: str) -> list[str]:
    own = names.split()
    joined = [(owner + name, name + owner) for owner in _OWNERS.split() for name in own]
    return own + [name for pair in joined for name in pair]


def _timed(events: str) -> list[str]:
    return [event + end for event in events.split() for end in ("time", "")]


_OTHER_MOVER_IDS = [
    *_ids(_MOVERS, _MORE_ID_ENDS),
    *_ids(_MORE_MOVERS, _ID_ENDS + _MORE_ID_ENDS),
    *_ids(_MAYBE_MOVERS, ("id",)),
]
_MOVER_IDS = frozenset([*_ids(_MOVERS), *_OTHER_MOVER_IDS])
_SITE_IDS = frozenset(_ids(_SITES))

# For each role, the names that are taken for it, from the most to the least telling.
NAMES = {
    "id": [
        *_ids(_MOVERS, ("id", "no")),
        *["mmsi", "uid", "vid", "plate", "individuallocalidentifier", "id"],
        *_ids(_MOVERS, ("number", "name", "")),
        *_ids("trajectory traj track trip trace"),
        *_ids(_SITES),
        *["name", "label", "identifier", *_OTHER_MOVER_IDS, "imei", "imsi"],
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
    "user": [*_ids(_USERS), *_ids(_USERS, _MORE_ID_ENDS), *_ids("source src client mobile owner")],
    "job": [*_ids("job application app"), *_ids("job workflow dag", ("id", *_MORE_ID_ENDS))],
    "task": [*_ids("task"), "taskindex", *_ids("task", _MORE_ID_ENDS), *_ids("subtask")],
    "release": [
        *_timed("release arrival submit start"),
        *["time", "timestamp", "t"],
        *_timed("generation gen creation submission released arrive"),
    ],
    "deadline": [*(kind + "deadline" for kind in _DEADLINE_KINDS), "ddl", "maxdelay"],
    "size": [a + b for a in ("", "task", "data", "input") for b in ("size", "sizes", "data")],
    "cycles": ["cycles", "cpucycles", "taskcycles", "totalcycles"],
    "cycles_per_bit": ["cyclesperbit", "cyclesbit", "cpucyclesperbit", "taskcyclesperbit", "cpb"],
    "result": [a + b for a in ("result", "output", "taskresult") for b in ("size", "", "data")],
    "placement": ["placement", "taskplacement"],
}
# Words that suggest a role. On their own they lead to a question or a warning, not to a choice.
_HINTS = {
    "id": "id no nr num number code key name plate mac serial sn uuid",
    "x": "x east easting",
    "y": "y north northing",
    "longitude": "lon lng long longitude",
    "latitude": "lat latitude",
    "time": r"\w*(time|stamp|zeit)\w* t ts epoch elapsed clock when secs? seconds? ms millis\w* "
    r"minutes? hours? temps heure tiempo tempo hora tijd czas время \w*(时间|時間|時刻)\w*",
    "frame": r"frame\w* ticks? (time)?slots? steps? iter\w* rounds?",
    "bandwidth": r"bandwidth\w* bw bandbreite spectrum",
    "cpu": r"v?cpu\w* comput\w* process\w* capacity clock mips [gt]?flops",
    "user": r"users? ue device client source src sender owner phone",
    "job": r"jobs? workflow dag request instance",
    "task": r"order seq sequence step stage position rank",
    "release": r"releas\w* arriv\w* submi\w* generat\w* creat\w* start\w* time\w* when",
    "deadline": r"deadline\w* ddl due delay latency tolerance",
    "size": r"size\w* input data payload upload bytes bits",
    "cycles": r"\w*cycles? instructions mi [mg]?flops? workload comput\w* cpu",
    "work": r"\w*(run|wall|exec|cpu)time runtimes? duration exec execution (comp|comm)?costs? "
    r"weights? work load ops operations comp comm communication volume",
    "result": r"results? output\w* download\w*",
    "placement": r"placement offloadable",
    "priority": r"priority",
}
_HINT_WORDS = {role: re.compile("|".join(words.split())) for role, words in _HINTS.items()}
_NAME_SETS = {role: frozenset(names) for role, names in NAMES.items()}

# These are the column's unit wherever they stand in its name, as in `FeetEast`.
_PLAIN_UNIT = re.compile(
    r"ft|feet|[kcm]m|kilomet(er|re)s?|miles|yards|inch(es)?|px|pixels?"
    r"|ms|msec|millis(econds)?|minutes?|hours?|days"
)
_OTHER_UNIT = re.compile(
    r"deg(rees?)?|°|dd|decimal|wgs84|rad(ians)?|utc|gmt|local|[kmg]cycles|[km]?(bits|bytes?)"
    r"|seconds|secs|met(er|re)s|foot|usft|ftus|n?mi|nm|yd|frames|ticks|slots?"
)
_DIMENSIONS = (units.TIME, units.LENGTH, units.FREQUENCY, units.DATA)
_SYMBOLS = {unit.lower() for kind in _DIMENSIONS for unit in kind.spellings}
_BARE_CYCLES = re.compile(r"(?i)(?:task|cpu)?[ _]?((?:[kmg]|mega|giga)cycles)[ _]?(\d*)")
_BARE_SIZE = re.compile(r"(?i)(?:task[ _]?)?(\d*)[ _]?(bits|bytes)[ _]?(\d*)")
_DATA_RATE = re.compile(
    r"(.*?)(?:[\s_/.,-]+|(?<=[a-z])(?=[KMGB])|(?<=[UD]L)|^)"
    r"((?i:[kmg]?i?(?:bps|(?:b|bits?|bytes?)(?:[/_ ]|[_ ]?per[_ ]?)s(?:ec|econd)?)))"
)
_BRACKETS = re.compile(r"(.*?)[(\[]\s*(?:in )?(.*?)\s*[)\]](.*)")
_SUFFIX = re.compile(r"(.*?\w)(?:[\s_/.,-]+in)?[\s_/.,-]+([^\s_/.,-]+)")
_CAMEL_SUFFIX = re.compile(
    r"(.*[a-zXY])([kKMG](?:Hz|i?B|bit)|Hz|Bits|Bytes|Ms|Sec|Seconds|Km|(?i:(?<=[xy])(?:ft|km)))"
)
_WORD_BREAK = re.compile(r"[\W\d_]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


class Heading(NamedTuple):
    text: str  # as written
    name: str  # in lower case, with only its letters and digits, and without the unit
    unit: str
    words: tuple[str, ...]  # in lower case: `Global_Time` and `globalTime` have the same two

    def plays(self, role: str) -> bool:
        return self.name in _NAME_SETS.get(role, ())

    def suggests(self, role: str) -> bool:
        return any(map(_HINT_WORDS[role].fullmatch, self.words))

    @property
    def names_a_mover(self) -> bool:
        return self.name in _MOVER_IDS

    @property
    def names_a_site(self) -> bool:
        """In a trace, such a column says where a node is served, not which node it is."""
        return self.name in _SITE_IDS


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    """A header's cell, with the unit split off from `size (KB)`, `size_KB` or `sizeKB`."""
    text = text.strip()
    name, unit = unicodedata.normalize("NFKC", text[:LONGEST_CELL]), ""
    words = tuple(word.lower() for word in _WORD_BREAK.split(name) if word)
    if match := _BARE_SIZE.fullmatch(name):
        name, unit = f"size{match[1] or match[3]}", match[2].lower()
    elif match := _BARE_CYCLES.fullmatch(name):
        name, unit = f"cycles{match[2]}", match[1]
    elif match := _BRACKETS.fullmatch(name):
        name, unit = match[1] + match[3], match[2]
    elif match := _DATA_RATE.fullmatch(name):
        name, unit = re.sub(r"[ _]in$", "", match[1]) or name, match[2].replace(" ", "_")
    elif (match := _SUFFIX.fullmatch(name) or _CAMEL_SUFFIX.fullmatch(name)) and is_unit(match[2]):
        is_ratio = re.search(r"(?i)(per|cycles)$", match[1]) and match[2].lower().startswith("b")
        if not is_ratio:
            name, unit = match[1], match[2]
    unit = unit or next(filter(_PLAIN_UNIT.fullmatch, words), "")
    return Heading(text, re.sub(r"[\W_]", "", name.lower()), unit, words)


def is_unit(text: str) -> bool:
    text = unicodedata.normalize("NFKC", text).strip("()[] ").lower()
    is_rate = (match := _DATA_RATE.fullmatch(text)) and not match[1]
    return bool(
        is_rate or text in _SYMBOLS or _PLAIN_UNIT.fullmatch(text) or _OTHER_UNIT.fullmatch(text)
    )


def pair_order(text: str) -> str | None:
    """The role of a column whose name mentions both coordinates, as `lat/lon` does."""
    latitude, longitude = re.search(r"(?i)lat", text), re.search(r"(?i)lon|lng", text)
    if not (latitude and longitude):
        return None
    return "lat_lon" if latitude.start() < longitude.start() else "lon_lat"
