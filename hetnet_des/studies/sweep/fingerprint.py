"""A digest of everything but the seed that a run's result depends on."""

import hashlib
import json
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path

from hetnet_des.scenario.files import input_files, with_input_files
from hetnet_des.scenario.schema import Scenario
from hetnet_des.studies.sweep.input_files import DIGEST_DIGITS, content_path
from hetnet_des.studies.sweep.own_code import plugins_of, source_bytes
from hetnet_des.support.version import __version__

_PACKAGES = ("numpy", "scipy", "numba", "simpy", "pandas", "networkx", "cvxpy", "highspy", "pyproj")
_PRESENTATION = ("cli", "report")  # editing these changes no result


def fingerprint(scenario: Scenario) -> str:
    """Input files count by name and content, so a folder can be moved or a file sent elsewhere."""
    content_paths = {path: content_path(path) for path in input_files(scenario)}
    settings = with_input_files(scenario, content_paths).model_dump(mode="json", exclude={"seed"})
    parts = [settings, versions(), [plugin.digest() for plugin in plugins_of(scenario)]]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:DIGEST_DIGITS]


@cache
def versions() -> dict[str, str]:
    """Of this package, Python and the numerical packages, by name.

    `source` is a digest of our own code, to tell apart edited checkouts with one version number.
    """
    root, source = Path(__file__).parents[2], hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("[a-z_]*.py")):
        if name.split("/")[0] not in _PRESENTATION:
            source.update(source_bytes(root / name))
    return {
        "hetnet-des": __version__,
        "source": source.hexdigest()[:12],
        "python": "{}.{}".format(*sys.version_info),
    } | {package: version(package) for package in _PACKAGES}
