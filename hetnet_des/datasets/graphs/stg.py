"""The Standard Task Graph Set: each task's number, time and predecessors, between two dummies."""

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.graphs.task_graph import FileTask, TaskGraph, amount, task_graph
from hetnet_des.datasets.text.decoding import whole_text
from hetnet_des.scenario.graph import GraphFile


def read_stg(file: DataFile, settings: GraphFile) -> TaskGraph:
    lines = enumerate(whole_text(file, limits.MAX_GRAPH_CHARACTERS).split("\n"), 1)
    rows = ((line, words) for line, text in lines if (words := text.partition("#")[0].split()))
    first_line, (count, *_) = next(rows, (0, [""]))
    tasks, edges = [], {}
    for line, (name, *rest) in rows:
        wanted = int(amount(file, "the number of predecessors", "".join(rest[1:2]), line))
        before = rest[2:]
        if wanted and not before:  # each has a line of its own, with the edge's cost
            before = [words[0] for _, (_, words) in zip(range(wanted), rows, strict=False)]
            file.warn("the edges' costs are times, not bytes, and are not used.", line)
        if len(before) != wanted:
            raise file.error(f"lists {len(before)} of {wanted} predecessors. Mend the line.", line)
        cycles = amount(file, "the time", rest[0], line) * settings.reference_clock
        bits = None if cycles else 0.0
        tasks.append(FileTask(name, line, bits, cycles, bits))
        edges.update({(earlier, name): line for earlier in before})
    if count != str(len(tasks) - 2):
        problem = f"its first number should count its {len(tasks):,} tasks, less the two dummies."
        raise file.error(f"{problem} Is the file complete?", first_line)
    file.warn(
        f"its times have no unit, and are read as seconds at {settings.reference_clock / 1e9:g} "
        "GHz. To change that, set workload.graph.cycles_scale. Tasks take workload.size."
    )
    return task_graph(file, settings, "stg", tasks, edges)
