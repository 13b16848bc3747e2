"""A digest of everything but the seed that a run's result depends on."""

import hashlib
import json
import sys
from functools import cache
from importlib import import_module
from importlib.metadata import version
from operator import attrgetter
from pathlib import Path

import hetnet_des
from hetnet_des.scenario.files import input_files, with_input_files
from hetnet_des.scenario.schema import Scenario
from hetnet_des.studies.input_files import stand_in

_PACKAGES = ("numpy", "scipy", "numba", "simpy", "pandas", "networkx", "cvxpy", "highspy")
_PRESENTATION = ("cli", "figures", "report")  # editing these changes no result


def fingerprint(scenario: Scenario) -> str:
    """Input files count by name and content, so a folder can be moved or a file sent elsewhere."""
    stand_ins = {path: stand_in(path) for path in input_files(scenario)}
    settings = with_input_files(scenario, stand_ins).model_dump(mode="json", exclude={"seed"})
    parts = [settings, versions(), _policy_digest(scenario.policy.name)]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


@cache
def versions() -> dict[str, str]:
    """`source` tells apart edited checkouts that carry one version number."""
    root, source = Path(hetnet_des.__file__).parent, hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("[a-z_]*.py")):
        if name.split("/")[0] not in _PRESENTATION:
            source.update(_source(root / name))
    return {
        "hetnet-des": hetnet_des.__version__,
        "source": source.hexdigest()[:12],
        "python": "{}.{}".format(*sys.version_info),
    } | {package: version(package) for package in _PACKAGES}


def _policy_digest(name: str) -> str | None:
    """Of the module that a policy named `module:function` comes from."""
    module_name, is_imported, attribute = name.partition(":")
    if not is_imported:
        return None
    module = import_module(module_name)
    return _loaded_digest(getattr(module, "__file__", None), id(attrgetter(attribute)(module)))


@cache
def _loaded_digest(file: str | None, _policy_id: int) -> str | None:
    """Kept until the module is reloaded, since an edit has no effect before that."""
    is_readable = file is not None and Path(file).is_file()
    return hashlib.sha256(_source(Path(str(file)))).hexdigest() if is_readable else None


def _source(path: Path) -> bytes:
    return path.read_bytes().replace(b"\r\n", b"\n")
