"""Graphviz's DOT, with sizes as daggen or as the offloading benchmarks made with it write them."""

import os
import re
import tempfile
import threading
from bisect import bisect_left
from collections import defaultdict
from typing import Any

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.graphs.task_graph import (
    FileTask,
    TaskGraph,
    amount,
    require_new,
    task_graph,
    warn_of_unused,
)
from hetnet_des.datasets.text.decoding import whole_text
from hetnet_des.scenario.fields import MAX_TASKS_PER_JOB
from hetnet_des.scenario.graph import GraphFile
from hetnet_des.support.validation import shown

_NAME = r'("[^"\n]{1,200}"|\b[\w.]{1,200})'
_EDGE = re.compile(rf"{_NAME}(?::\w+){{0,2}} *-> *(?={_NAME})")
_NODE = re.compile(rf"(?:^|[;{{])[ \t]{{0,80}}{_NAME} *\[([^]\n]{{0,999}})", re.MULTILINE)
_BETWEEN_GROUPS = re.compile(r"\}\s*->\s*(?:\{|subgraph)", re.IGNORECASE)
_COMMENTS = re.compile(r"(?:[\s;]|//.*|#.*|/\*(?s:.*?)\*/)*+")
_DUMMIES = ("root", "end")  # SimGrid's, which need no size
_ONLY_ORDER = "-1"  # SimGrid's size of an edge that carries nothing
_STDERR = 2
_ONE_AT_A_TIME = threading.Lock()  # Graphviz's parser and standard error belong to the process


def read_dot(file: DataFile, settings: GraphFile) -> TaskGraph:
    text = whole_text(file, limits.MAX_GRAPH_CHARACTERS)
    node_lines, edge_lines = _lines(file, text)
    graph = _parsed(file, text, node_lines)
    nodes = {name: node_lines.get(name, 0) for name in map(str, graph.nodes())}
    edges = {(str(a), str(b)): edge_lines.get((a, b), nodes[b]) for a, b in graph.edges()}
    sizes = _of_nodes(file, graph, nodes, "size")
    results = _of_nodes(file, graph, nodes, "expect_size")
    inputs, outputs = ({}, {}) if results else _of_edges(file, graph, edges)
    if results and sizes:
        tasks = [FileTask(n, at, 8 * sizes[n], None, 8 * results[n]) for n, at in nodes.items()]
        file.facts["DOT"] = "size is a task's input and expect_size its result, in bytes"
    elif results:
        raise file.error("its tasks have expect_size but no size. Add their inputs, in bytes.")
    else:
        tasks = [FileTask(n, at, None, sizes.get(n), None) for n, at in nodes.items()]
        if inputs:
            tasks = [t._replace(bits=inputs[t.name], result_bits=outputs[t.name]) for t in tasks]
        if sizes or inputs:
            file.facts["DOT"] = "a node's size is cycles, and an edge's is bytes"
        if sizes and not inputs:
            file.warn(
                "a node's size is read as cycles. No edge has bytes, so workload.size is used."
            )
    warn_of_unused(file, "a node", set(graph.node_attr) - {"size", "expect_size"})
    warn_of_unused(file, "an edge", set(graph.edge_attr) - (set() if results else {"size"}))
    return task_graph(file, settings, "dot", tasks, edges)


def _of_nodes(file: DataFile, graph: Any, lines: dict[str, int], key: str) -> dict[str, float]:
    """An attribute of all nodes or of none. In DOT, a mistyped name is a new node without it."""
    texts = {str(node): node.attr.get(key) for node in graph.nodes()}
    if not any(texts.values()):
        return {}
    texts |= {name: texts[name] or "0" for name in _DUMMIES if name in texts}
    for name in (name for name, text in texts.items() if not text):
        problem = f"task {shown(name)} has no {key}, as the others do. Mend its name, or add one."
        raise file.error(problem, lines[name])
    return {n: amount(file, f"the {key} of {shown(n)}", t, lines[n]) for n, t in texts.items()}


def _of_edges(
    file: DataFile, graph: Any, lines: dict[tuple[str, str], int]
) -> tuple[dict[str, float], dict[str, float]]:
    """The bits that reach and leave each task. Of repeated edges, the largest counts."""
    bits: dict[tuple[str, str], float] = {}
    for edge in graph.edges():
        if text := edge.attr.get("size"):
            pair = str(edge[0]), str(edge[1])
            size = 0 if text == _ONLY_ORDER else amount(file, "the edge's size", text, lines[pair])
            bits[pair] = max(8 * size, bits.get(pair, 0))
    inputs, outputs = defaultdict[str, float](float), defaultdict[str, float](float)
    for (earlier, later), line in lines.items() if bits else ():
        if (earlier, later) not in bits:
            file.warn("the edge has no size, and counts as empty.", line)
        inputs[later] += bits.get((earlier, later), 0)
        outputs[earlier] += bits.get((earlier, later), 0)
    return inputs, outputs


def _parsed(file: DataFile, text: str, lines: dict[str, int]) -> Any:
    """The nodes are parsed first, since edges between groups of many would fill the memory."""
    too_many = file.error(f"past the limit of {limits.MAX_DOT_EDGES:,} edges. Use a smaller graph.")
    if text.count("->") > limits.MAX_DOT_EDGES:
        raise too_many
    bare = re.sub(r"(?<!-)->", "; ", text)
    nodes: dict[str, int] = {}
    for name in map(str, _valid(file, bare).nodes_iter()):
        require_new(file, nodes, name, lines.get(name, 0))
    if len(_BETWEEN_GROUPS.findall(text)) > MAX_TASKS_PER_JOB:  # more than it could have layers
        raise too_many
    # Graphviz stops at the end of the first graph, which is the first } up to which it can parse.
    ends = [match.end() for match in re.finditer("}", text)]
    end = ends[bisect_left(ends, True, key=lambda at: _graphviz(bare[:at])[0] is not None)]
    if rest := _COMMENTS.sub("", text[end:], count=1):
        line = text.count("\n") - rest.count("\n") + 1
        raise file.error("more follows the graph's last }. Keep one graph in a file.", line)
    if (graph := _valid(file, text)).number_of_edges() > limits.MAX_DOT_EDGES:
        raise too_many
    return graph


def _valid(file: DataFile, text: str) -> Any:
    graph, said = _graphviz(text)
    problem = re.search(r"(?:Error|Warning): (.*)", said)
    if graph is None or problem:
        cause = problem[1][:200] if problem else "it is cut short"
        line = re.search(r" in line (\d+)( of input)?", cause)
        advice = "Put the value in quotes." if "delimited" in cause else "Mend the line."
        cause = cause.replace(line[0], "") if line else cause
        raise file.error(f"not valid DOT: {cause}. {advice}", int(line[1]) if line else None)
    if not graph.is_directed():
        raise file.error("its edges have no direction. Write `digraph` and `->`.")
    return graph


def _graphviz(text: str) -> tuple[Any, str]:
    """The graph or None, and what Graphviz said, which it does only on standard error."""
    import pygraphviz

    with _ONE_AT_A_TIME, tempfile.TemporaryFile() as said:
        stderr, graph = os.dup(_STDERR), None
        os.dup2(said.fileno(), _STDERR)
        try:
            graph = pygraphviz.AGraph().from_string(text.encode())
        except pygraphviz.DotError:
            pass
        finally:
            os.dup2(stderr, _STDERR)
            os.close(stderr)
        said.seek(0)
        return graph, said.read().decode(errors="replace")


def _lines(file: DataFile, text: str) -> tuple[dict[str, int], dict[tuple[str, str], int]]:
    """Where names seem to stand, which Graphviz does not keep. Only messages use this."""
    named, sized, edges = dict[str, int](), dict[str, int](), dict[tuple[str, str], int]()
    for line, row in enumerate(text.split("\n"), 1):
        for name in re.findall(_NAME, row):
            named.setdefault(name.strip('"'), line)
        for earlier, later in _EDGE.findall(row):
            edges.setdefault((earlier.strip('"'), later.strip('"')), line)
        for name, about in _NODE.findall(row):
            if re.search(r"\bsize\W*=", about) and name.lower() not in ("node", "edge", "graph"):
                if name.strip('"') in sized:
                    file.warn("the task is given a size again, and the last one counts.", line)
                sized[name.strip('"')] = line
    return named | sized, edges
