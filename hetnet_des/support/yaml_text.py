"""YAML as plain Python values, with the line of every key."""

import io
import sys
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from hetnet_des.support.errors import InputError
from hetnet_des.support.validation import Key, dotted

MAX_VALUES = 20_000  # counted with aliases expanded, which is what stops an alias bomb
MAX_DEPTH = 20

_TAG = "tag:yaml.org,2002:"
_CONVERTED_TAGS = {_TAG + name for name in ("int", "float", "bool", "null")}


def parse_yaml(text: str, source: str) -> tuple[Any, dict[Key, int]]:
    """The value that the text holds, and the line of each key in it."""
    reader = _Reader(source)
    try:
        if text.count("[") - text.count("]") + text.count("{") - text.count("}") > MAX_VALUES:
            raise RecursionError
        root = reader.yaml.compose(text)
    except MarkedYAMLError as error:
        raise InputError(_syntax_message(error, text, source)) from None
    except (YAMLError, AssertionError):  # control characters; a %YAML version that is not 1.x
        raise InputError(f"{source}: not YAML text. Is it the right file?") from None
    except RecursionError:
        raise InputError(f"{source}: nested deeper than the limit of {MAX_DEPTH}.") from None
    return (None if root is None else reader.value(root, ())), reader.lines


def _syntax_message(error: MarkedYAMLError, text: str, source: str) -> str:
    line = error.problem_mark.line + 1
    start = error.context_mark.line + 1 if error.context_mark else line
    context = f" ({error.context}, from line {start})" if start != line else ""
    if any("\t" in row for row in text.split("\n")[line - 1 : line]):
        advice = "Use spaces, not tabs."
    else:
        advice = "Check the indentation, the brackets and the space after each colon."
    return f"{source}:{line}: not valid YAML: {error.problem}{context}. {advice}"


class _Reader:
    """Turns YAML's nodes into values within the limits, and notes each key's line."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.yaml = YAML(typ="safe", pure=True)
        self.lines: dict[Key, int] = {}
        self.count = 0
        self.seen: set[int] = set()  # an alias gives a node again

    def value(self, node: Node, key: Key) -> Any:
        self.count += 1
        self.seen.add(id(node))
        if self.count > MAX_VALUES or len(key) > MAX_DEPTH:
            problem, advice = f"past the limit of {MAX_VALUES:,} values", "Make it shorter"
            if len(key) > MAX_DEPTH:
                problem, advice = f"past the limit of {MAX_DEPTH} levels", "Nest it less deeply"
            if self.count > len(self.seen) + MAX_VALUES // 2 or len(key) > len(self.seen):
                advice = "Use fewer aliases"
            raise self.error(node, key[:1], f"{problem}. {advice}.")
        if not str(node.tag).startswith(_TAG) or "python" in str(node.tag):
            raise self.error(node, key, f"the tag {node.tag} is not supported. Remove it.")
        if isinstance(node, MappingNode):
            return self.mapping(node, key)
        if isinstance(node, SequenceNode):
            return [self.value(item, (*key, index)) for index, item in enumerate(node.value)]
        if node.tag not in _CONVERTED_TAGS:
            return node.value
        try:
            return self.yaml.constructor.construct_object(node)
        except (ValueError, KeyError, IndexError):
            return node.value  # left for the schema to refuse, in its own words

    def mapping(self, node: MappingNode, key: Key) -> dict[str, Any]:
        """Its own keys win over those that `<<` merges in."""
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for name_node, value_node in node.value:
            if not isinstance(name_node, ScalarNode):
                raise self.error(name_node, key, "a key must be a plain word.")
            inner = (*key, name_node.value)
            if name_node.value in own:
                problem = f"duplicate key, first on line {self.lines[inner]}. Keep one of them."
                raise self.error(name_node, inner, problem)
            self.lines[inner] = name_node.start_mark.line + 1
            value = self.value(value_node, inner)
            bases = value if isinstance(value, list) else [value]
            if name_node.value == "<<" and all(isinstance(base, dict) for base in bases):
                for base in bases:
                    inherited = base | inherited
            else:
                own[name_node.value] = value
        return inherited | own

    def error(self, node: Node, key: Key, problem: str) -> InputError:
        where = f"{self.source}:{node.start_mark.line + 1}"
        return InputError(f"{where}: {dotted(key) or 'top level'}: {problem}")


def flow_text(value: Any) -> str:
    """One line of YAML, as `--set` takes it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow_text(k)}: {flow_text(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(flow_text, value))}]"
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.width = True, sys.maxsize
    yaml.dump([value], text)
    return text.getvalue().strip()[1:-1]
