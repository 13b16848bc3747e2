"""WfCommons' WfFormat, 1.0 to 1.5. As in DAX, a task's input and result are its files."""

from typing import Any

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.graphs.task_graph import (
    FileTask,
    TaskGraph,
    amount,
    task_graph,
    warn_of_unused,
)
from hetnet_des.datasets.text.decoding import whole_text
from hetnet_des.scenario.graph import GraphFile
from hetnet_des.support.errors import InputError
from hetnet_des.support.json_text import parse_json
from hetnet_des.support.validation import shown

_RUNTIMES = ("runtimeInSeconds", "runtime")
_WAYS = ("input", "output")


def read_wfcommons(file: DataFile, settings: GraphFile) -> TaskGraph:
    document = parse_json(whole_text(file, limits.MAX_JSON_CHARACTERS), str(file.path))
    tasks, edges = [], {}
    try:
        described = _tasks(document["workflow"])
        for task in described:
            name = str(task["name"])
            edges.update({(str(earlier), name): 0 for earlier in task.get("parents", ())})
            edges.update({(name, str(later)): 0 for later in task.get("children", ())})
            bits, result = (_bits(file, task["files"], way) for way in _WAYS)
            tasks.append(FileTask(name, 0, bits, _cycles(file, task, settings), result))
            warn_of_unused(file, "a task", set(task) - set(_RUNTIMES))
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else "a part has another type"
        raise file.error(f"does not follow WfCommons' schema: {cause}. Mend it.") from None
    if not any(task["files"] for task in described):
        tasks = [task._replace(bits=None, result_bits=None) for task in tasks]
        file.warn("its tasks have no files, so they take workload.size and workload.result.")
    file.facts["WfCommons"] = f"cycles are runtimes at {settings.reference_clock / 1e9:g} GHz"
    return task_graph(file, settings, "wfcommons", tasks, edges)


def _tasks(workflow: Any) -> list[Any]:
    """In the layout before 1.5, where a task holds its runtime and files and is known by name."""
    if "specification" not in workflow:
        return [{"files": []} | task for task in workflow.get("jobs") or workflow["tasks"]]
    plan = workflow["specification"]
    runs = {task["id"]: task for task in workflow.get("execution", {}).get("tasks", ())}
    known = {each["id"]: each for each in plan.get("files", ())}
    tasks = []
    for task in plan["tasks"]:
        names = [(name, way) for way in _WAYS for name in task.get(f"{way}Files", ())]
        files = [known.get(name, {}) | {"name": name, "link": way} for name, way in names]
        tasks.append(task | runs.get(task["id"], {}) | {"name": task["id"], "files": files})
    return tasks


def _cycles(file: DataFile, task: Any, settings: GraphFile) -> float | None:
    if task.get("coreCount", task.get("cores")) not in (None, 1):
        file.warn("some tasks ran on several cores, but their runtimes are taken as those of one.")
    for key in (key for key in _RUNTIMES if key in task):
        runtime_s = amount(file, f"{shown(task['name'])}'s runtime", str(task[key]), 0)
        return runtime_s * settings.reference_clock
    file.warn("a task without a runtime takes workload.cycles_per_bit.")
    return None


def _bits(file: DataFile, files: list[Any], way: str) -> float:
    sizes = {}
    for each in (each for each in files if each["link"] == way):
        name = each.get("name", each.get("id"))
        if "sizeInBytes" in each:
            sizes[name] = amount(file, f"the size of {shown(name)}", str(each["sizeInBytes"]), 0)
        elif "size" in each:
            sizes[name] = 1e3 * amount(file, f"the size of {shown(name)}", str(each["size"]), 0)
            file.warn(
                "a file's size is read as kB, as the schema before 1.4 says. If they are bytes, "
                "set workload.graph.size_scale to 0.001."
            )
        else:
            file.warn("a file without a size counts as empty.")
    return 8 * sum(sizes.values())
