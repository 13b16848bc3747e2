"""Writes scenario-keys.md and scenario.schema.json: python docs/make_reference.py"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import hetnet_des as hd
from hetnet_des.scenario.graph import GraphFile, Task

HEAD = """# Scenario keys

Every key, with its default and the range that it takes in SI units. [Scenarios](scenarios.md)
explains units, distributions and `extends`. This page is written by `docs/make_reference.py`.
"""
# A group's sections have the keys of the scenario's own.
NOT_REPEATED = ("groups.NAME.users", "groups.NAME.workload", "groups.NAME.mobility")
GRAPH_FORMS: dict[str, Any] = {"NAME.": Task, "": GraphFile}


def json_schema() -> dict[str, Any]:
    schema = hd.Scenario.model_json_schema()
    schema["properties"]["extends"] = {
        "type": "string",
        "description": "A path or a bundled name to build on",
    }
    position = schema["$defs"]["Macro"]["properties"]["position"]
    position["anyOf"].append({"type": "array", "minItems": 2, "maxItems": 2})
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema


def markdown(schema: dict[str, Any]) -> str:
    tables: dict[str, list[str]] = {"": []}
    for path, about in keys(schema, schema, ""):
        head = path.partition(".")[0]
        if path == head and section_of(schema, about):
            tables[head] = [f"## {head}", "", about["description"] + ".", ""]
            continue
        default = about.get("default")
        written = "" if default in (None, {}, []) else f"`{as_yaml(default)}`"
        cells = (f"`{path}`", written, takes(about), about.get("description", "").rstrip("."))
        rows = tables[head if path != head else ""]
        if not any(row.startswith("|") for row in rows):
            rows += ["| Key | Default | Takes | Meaning |", "|---|---|---|---|"]
        rows.append(f"| {' | '.join(cells)} |")
    return HEAD + "".join("\n" + "\n".join(rows) + "\n" for rows in tables.values())


def keys(schema: dict[str, Any], section: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, about in section["properties"].items():
        yield prefix + name, about
        for step, model in GRAPH_FORMS.items() if prefix + name == "workload.graph" else ():
            yield from keys(schema, model.model_json_schema(), f"workload.graph.{step}")
        if (inner := section_of(schema, about)) and prefix + name not in NOT_REPEATED:
            step = "[]" if "items" in about else ".NAME" if "additionalProperties" in about else ""
            yield from keys(schema, inner, f"{prefix}{name}{step}.")


def section_of(schema: dict[str, Any], about: dict[str, Any]) -> dict[str, Any] | None:
    holders = [
        about,
        about.get("items"),
        about.get("additionalProperties"),
        *about.get("anyOf", []),
    ]
    names = [holder["$ref"].split("/")[-1] for holder in holders if "$ref" in (holder or {})]
    return next((schema["$defs"][name] for name in names if name != "JsonValue"), None)


def takes(about: dict[str, Any]) -> str:
    first = about.get("anyOf", [about])[0]
    if "enum" in first:
        return ", ".join(f"`{choice}`" for choice in first["enum"])
    plain = {"boolean": "`true`, `false`", "array": "a list", "string": "text", "integer": "1"}
    return first.get("x-takes") or plain.get(first.get("type"), "a mapping")


def as_yaml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace('"', "")


def files() -> dict[str, str]:
    schema = json_schema()
    return {
        "scenario-keys.md": markdown(schema),
        "scenario.schema.json": json.dumps(schema, indent=1, ensure_ascii=False) + "\n",
    }


if __name__ == "__main__":
    for name, text in files().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8")
