"""The graphs in a file or a folder."""

from dataclasses import replace

from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.formats.detection import GRAPH_SUFFIXES, detect_format, member_files
from hetnet_des.datasets.graphs.dax import read_dax
from hetnet_des.datasets.graphs.dot import read_dot
from hetnet_des.datasets.graphs.stg import read_stg
from hetnet_des.datasets.graphs.task_graph import TaskGraph
from hetnet_des.datasets.graphs.wfcommons import read_wfcommons
from hetnet_des.scenario.graph import GraphFile

_READERS = {"dax": read_dax, "dot": read_dot, "stg": read_stg, "wfcommons": read_wfcommons}


def read_graphs(file: DataFile, settings: GraphFile) -> tuple[TaskGraph, ...]:
    """In the order of their files' paths. Raises `InputError`."""
    graphs = []
    for path in member_files(file, GRAPH_SUFFIXES):
        member = replace(file, path=path)
        reader = _READERS.get(detect_format(member))
        if reader is None:
            raise member.error(
                "is neither DAX nor DOT, which start with <adag> and `digraph`, nor WfCommons "
                "or STG. A table of tasks goes in workload.file."
            )
        graphs.append(reader(member, settings))
    return tuple(graphs)
