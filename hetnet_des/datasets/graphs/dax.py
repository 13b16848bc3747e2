"""Pegasus's DAX, 2.1 and 3.x. A job's input is its input files, and its result its output files."""

from dataclasses import dataclass, field

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.formats.xml_stream import XmlStream
from hetnet_des.datasets.graphs.task_graph import (
    FileTask,
    TaskGraph,
    amount,
    require_new,
    task_graph,
    warn_of_unused,
)
from hetnet_des.scenario.graph import GraphFile
from hetnet_des.support.validation import shown

_STREAMS = {"stdin": "input", "stdout": "output", "stderr": "output"}


@dataclass
class _Element:
    tag: str
    line: int
    values: dict[str, str]
    """Its attributes, and the `metadata` and Pegasus's own `profile` within it."""
    text: str = ""
    uses: list["_Element"] = field(default_factory=list)


def read_dax(file: DataFile, settings: GraphFile) -> TaskGraph:
    reader = _Reader(file)
    for _ in reader.stream.blocks():
        if reader.stream.parser.CurrentByteIndex > limits.MAX_GRAPH_CHARACTERS:
            raise file.error(f"past the limit of {limits.MAX_GRAPH_CHARACTERS:,} characters.")
    uses = [use for job in reader.jobs for use in job.uses]
    # A use without a size takes the catalogue's, else the producer's, else another reader's.
    sizes: dict[str, str] = {}
    for use in [*reader.catalogue, *sorted(uses, key=lambda u: u.values.get("link") != "output")]:
        if "size" in use.values:
            sizes.setdefault(_file_name(use), use.values["size"])
        warn_of_unused(file, "a file", set(use.values) - {"size"})
    for use in (use for use in uses if _file_name(use) in sizes):
        use.values.setdefault("size", sizes[_file_name(use)])
    has_sizes = any("size" in use.values for use in uses)
    tasks = []
    for job in reader.jobs:
        name, cycles = job.values["id"], None
        values = _of_executable(job, reader.executables) | job.values
        warn_of_unused(file, "a job", set(values) - {"runtime"})
        if "runtime" in values:
            runtime_s = amount(file, f"{shown(name)}'s runtime", values["runtime"], job.line)
            cycles = runtime_s * settings.reference_clock
        else:
            file.warn("the job has no runtime, so it takes workload.cycles_per_bit.", job.line)
        bits, result = (_bits(file, job, way) if has_sizes else None for way in ("input", "output"))
        tasks.append(FileTask(name, job.line, bits, cycles, result))
    file.facts["DAX"] = f"cycles are runtimes at {settings.reference_clock / 1e9:g} GHz"
    if tasks and not has_sizes:
        file.warn("its files have no sizes, so tasks take workload.size and workload.result.")
    return task_graph(file, settings, "dax", tasks, reader.edges)


def _of_executable(job: _Element, executables: list[_Element]) -> dict[str, str]:
    """What is said of the program that the job names. If it is at several sites, the first wins."""
    values: dict[str, str] = {}
    for program in executables:
        shared = {"namespace", "version"} & set(program.values) & set(job.values)
        if all(program.values.get(key) == job.values.get(key) for key in ("name", *shared)):
            values = program.values | values
    return values


def _file_name(use: _Element) -> str:
    return use.values.get("file") or use.values.get("name") or f"line {use.line}"


def _bits(file: DataFile, job: _Element, way: str) -> float:
    """A file that a job lists twice counts once."""
    sizes = {}
    for use in job.uses:
        link = use.values.get("link", "").strip().lower()
        if link not in ("input", "output", "inout") and way == "input":
            file.warn("the file is neither an input nor an output, and is left out.", use.line)
        elif link in (way, "inout") and "size" not in use.values:
            file.warn("the file has no size, and counts as empty.", use.line)
        elif link in (way, "inout"):
            sizes[_file_name(use)] = amount(file, "the size", use.values["size"], use.line)
    return 8 * sum(sizes.values())


class _Reader:
    def __init__(self, file: DataFile) -> None:
        self.file, self.stream = file, XmlStream(file)
        self.jobs: list[_Element] = []
        self.edges: dict[tuple[str, str], int] = {}
        self.executables: list[_Element] = []
        self.catalogue: list[_Element] = []  # what is said of files outside the jobs
        self._lines: dict[str, int] = {}
        self._open = [_Element("", 0, {})]
        parser = self.stream.parser
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text

    def _start(self, tag: str, values: dict[str, str]) -> None:
        element, outer = _Element(tag.rpartition(":")[2], self.stream.line, values), self._open[-1]
        self._open.append(element)
        if len(self._open) > limits.MAX_XML_DEPTH:
            raise self.stream.too_deep()
        match outer.tag, element.tag:
            case "adag", "job":
                require_new(self.file, self._lines, self._required(element, "id"), element.line)
                self.jobs.append(element)
            case "adag", "dax" | "dag":
                raise self.stream.error("a workflow within a workflow. Put its jobs in its place.")
            case "adag", "file":
                self.catalogue.append(element)
            case "adag", "executable":
                self.executables.append(element)
            case "job", "stdin" | "stdout" | "stderr":
                values.setdefault("link", _STREAMS[element.tag])
                outer.uses.insert(0, element)  # so that the size of a `uses` of it wins
            case "job", "uses":
                outer.uses.append(element)
            case "child", "parent":
                edge = self._required(element, "ref"), self._required(outer, "ref")
                self.edges.setdefault(edge, element.line)

    def _text(self, text: str) -> None:
        if self._open[-1].tag in ("profile", "metadata"):
            self._open[-1].text += text

    def _end(self, _: str) -> None:
        element = self._open.pop()
        if element.tag in ("profile", "metadata"):
            key, space = element.values.get("key", ""), element.values.get("namespace", "pegasus")
            key = key if space.lower() == "pegasus" else f"{space}.{key}"
            self._open[-1].values.setdefault(key, element.text.strip())

    def _required(self, element: _Element, name: str) -> str:
        if name not in element.values:
            raise self.file.error(f"<{element.tag}> has no {name}. Add one.", element.line)
        element.values[name] = element.values[name].strip()
        return element.values[name]
