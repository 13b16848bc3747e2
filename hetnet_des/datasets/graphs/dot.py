"""Graphviz's DOT, with sizes as daggen or as the offloading benchmarks made with it write them."""

import os
import re
import tempfile
import threading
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
)
from hetnet_des.datasets.text.decoding import text_blocks
from hetnet_des.scenario.graph import GraphFile
from hetnet_des.support.validation import shown

_QUOTED = r'"(?:[^"\\]|\\.)*+"'
_TOKEN = re.compile(
    rf'(?P<comment>//[^\n]*|#[^\n]*|/\*.*?(?:\*/|\Z))|\[(?:{_QUOTED}|[^\]"])*+\]?|->|[{{}};]'
    rf'|(?P<value>=\s*(?:{_QUOTED}|[\w.-]+))|(?P<name>{_QUOTED}|-?[\w.]+)|".*',
    re.DOTALL,
)
_STATES_SIZE = re.compile(rf'\[(?:{_QUOTED}|[^"])*?"?\bsize"?\s*=')
_KEYWORDS = {"node", "edge", "graph", "digraph", "subgraph", "strict"}
_STDERR = 2
_ONE_AT_A_TIME = threading.Lock()  # Graphviz's parser and standard error belong to the process


def read_dot(file: DataFile, settings: GraphFile) -> TaskGraph:
    text = ""
    for block in text_blocks(file):
        text += block
        if len(text) > limits.MAX_GRAPH_CHARACTERS:
            raise file.error(f"past the limit of {limits.MAX_GRAPH_CHARACTERS:,} characters.")
    if text.count("->") > limits.MAX_DOT_EDGES:
        raise file.error(f"past the limit of {limits.MAX_DOT_EDGES:,} edges. Use a smaller graph.")
    node_lines, edge_lines = _lines(file, text)
    graph = _parsed(file, text)
    nodes: dict[str, int] = {}
    for name in map(str, graph.nodes()):
        require_new(file, nodes, name, node_lines.get(name, 0))
        nodes[name] = node_lines.get(name, 0)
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
    return task_graph(file, settings, "dot", tasks, edges)


def _of_nodes(file: DataFile, graph: Any, lines: dict[str, int], key: str) -> dict[str, float]:
    """An attribute of all nodes or of none. In DOT, a mistyped name is a new node without it."""
    texts = {str(node): node.attr.get(key) for node in graph.nodes()}
    if not any(texts.values()):
        return {}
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
            size = amount(file, "the edge's size", text, lines[pair])
            bits[pair] = max(8 * size, bits.get(pair, 0))
    inputs, outputs = defaultdict[str, float](float), defaultdict[str, float](float)
    for (earlier, later), line in lines.items() if bits else ():
        if (earlier, later) not in bits:
            file.warn("the edge has no size, and counts as empty.", line)
        inputs[later] += bits.get((earlier, later), 0)
        outputs[earlier] += bits.get((earlier, later), 0)
    return inputs, outputs


def _parsed(file: DataFile, text: str) -> Any:
    """By Graphviz itself, which says what is wrong only on the process's standard error."""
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
        problem = re.search(r"(?:Error|Warning): (.*)", said.read().decode(errors="replace"))
    if graph is None or problem:
        cause = problem[1][:200] if problem else "it is cut short"
        line = re.search(r" in line (\d+)( of input)?", cause)
        advice = "Put the value in quotes." if "delimited" in cause else "Mend the line."
        cause = cause.replace(line[0], "") if line else cause
        raise file.error(f"not valid DOT: {cause}. {advice}", int(line[1]) if line else None)
    if not graph.is_directed():
        raise file.error("its edges have no direction. Write `digraph` and `->`.")
    return graph


def _lines(file: DataFile, text: str) -> tuple[dict[str, int], dict[tuple[str, str], int]]:
    """Where nodes and edges stand, which Graphviz does not keep.

    Refuses what Graphviz would quietly merge, drop or multiply.
    """
    named: dict[str, int] = {}
    sized: dict[str, int] = {}
    edges: dict[tuple[str, str], int] = {}
    before = last = ""  # the two tokens before this one; a name starts with a quote
    line, position, depth = 1, 0, 0
    for match in (match for match in _TOKEN.finditer(text) if not match["comment"]):
        line, position = line + text.count("\n", position, match.start()), match.start()
        token = match[0].lower()
        if last == "}" and depth == 0 and token != ";":
            raise file.error("more follows the graph's last }. Keep one graph in a file.", line)
        if (before, last) == ("}", "->") and token in ("{", "subgraph"):
            raise file.error("an edge joins two groups of tasks. Write its edges out.", line)
        if match["name"] and token not in _KEYWORDS:
            name = match[0].removeprefix('"').removesuffix('"').replace('\\"', '"')
            token = f'"{name}'
            named.setdefault(name, line)
            if last == "->":
                edges.setdefault((before[1:], name), line)
        elif last.startswith('"') and before != "->" and _STATES_SIZE.match(token):
            require_new(file, sized, last[1:], line)
            sized[last[1:]] = line
        depth += (token == "{") - (token == "}")
        before, last = last, token
    return named | sized, edges
