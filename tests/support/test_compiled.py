"""Each `start()` imports a small package anew, as the next run of a program would."""

import errno
import importlib
import os
import subprocess
import sys
import threading
from pathlib import Path

import numba
import numpy as np
import pytest

from hetnet_des.support.compiled import cache, claims, has_cache, linking, unchecked

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

SOURCES = {
    "k_base": "UNIT = 2.0\nTABLE = __import__('numpy').arange(2000.0)",
    "k_limits": "from k_base import UNIT\nFACTOR = 5 * UNIT\nOFFSET = 300.0\nUNUSED = 1",
    "k_parts": """
from typing import NamedTuple
import k_limits
from k_base import TABLE
from k_limits import FACTOR
from hetnet_des.support.compiled import compiled_in_place, formula

class Pair(NamedTuple):
    left: float
    right: float

@formula
def shifted(x):
    return x + k_limits.OFFSET

@compiled_in_place
def scaled(x, more=4000.0):
    return FACTOR * shifted(x) + more + TABLE[1000]
""",
    "k_main": """
from k_parts import Pair, scaled
from hetnet_des.support.compiled import compiled

@compiled
def kernel(pair):
    return scaled(pair.left) - pair.right
""",
}


class Program:
    def __init__(self, folder):
        self.folder = folder
        for name, text in SOURCES.items():
            (folder / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        path = self.folder / f"{name}.py"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def start(self):
        self.forget()
        importlib.invalidate_caches()
        main = importlib.import_module("k_main")
        self.kernel, self.pair = main.kernel, main.Pair(1.0, 7.0)
        return self

    def run(self):
        """The result, and whether its code came from the cache."""
        return self.kernel(self.pair), bool(self.kernel.stats.cache_hits)

    def forget(self):
        for name in SOURCES:
            sys.modules.pop(name, None)

    def cache_file(self):
        (path,) = self.folder.rglob("*.nbc")
        return path


def by_hand(factor=10, offset=300, more=4000, entry=1000, left=1, right=7):
    return factor * (left + offset) + more + entry - right


@pytest.fixture
def program(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    program = Program(tmp_path)
    yield program
    program.forget()


def refuse(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (("k_main", "- pair.right", "- 2 * pair.right"), by_hand(right=14)),
        (("k_parts", "x + k_limits", "x - k_limits"), by_hand(offset=-300)),
        (("k_parts", "4000.0", "5000.0"), by_hand(more=5000)),
        (("k_parts", "left: float\n    right", "right: float\n    left"), by_hand(left=7, right=1)),
        (("k_limits", "300.0", "400.0"), by_hand(offset=400)),
        (("k_base", "2.0", "3.0"), by_hand(factor=15)),
        (("k_base", "(2000.0)", "(2000.0); TABLE[1000] = 0"), by_hand(entry=0)),
    ],
    ids=["kernel", "formula", "default", "fields", "attribute", "constant's constant", "array"],
)
def test_an_edit_to_anything_that_is_compiled_in_takes_effect(program, edit, expected):
    assert program.start().run() == (by_hand(), False)
    program.edit(*edit)
    assert program.start().run() == (expected, False)
    assert program.start().run() == (expected, True)


def test_an_edit_to_anything_else_compiles_nothing(program):
    program.start().run()
    program.edit("k_limits", "UNUSED = 1", "UNUSED = 2")
    program.edit("k_parts", "@formula", "# A comment\ndef neighbour(): ...\n@formula")
    assert program.start().run() == (by_hand(), True)


def test_an_edit_while_a_program_runs_does_not_give_its_old_code_to_the_next(program):
    program.start().edit("k_base", "2.0", "3.0")
    assert program.run() == (by_hand(), False)
    assert program.start().run() == (by_hand(factor=15), False)


def test_a_callee_that_was_compiled_with_a_patched_constant_is_not_kept_as_the_real_one(program):
    parts = (program.start(), sys.modules["k_parts"])[1]
    parts.FACTOR = 15.0
    assert program.kernel(parts.Pair(1.0, 7)) == by_hand(factor=15)
    parts.FACTOR = 10.0
    program.run()  # other types, and so another kernel around the same callee
    assert program.start().run() == (by_hand(), False)


def test_old_code_is_not_run_after_the_new_could_not_be_saved(program, monkeypatch):
    program.start().run()
    program.edit("k_main", "- pair.right", "+ pair.right")
    with monkeypatch.context() as full_disk:
        full_disk.setattr(Path, "write_bytes", refuse)
        assert program.start().run() == (by_hand(right=-7), False)
    assert program.start().run() == (by_hand(right=-7), False)


def test_a_damaged_file_is_a_miss_and_is_replaced(program):
    program.start().run()
    whole = program.cache_file().read_bytes()
    half = len(whole) // 2
    for damaged in (b"", whole[:10], whole[:half], whole[:half] + bytes(len(whole) - half)):
        program.cache_file().write_bytes(damaged)
        assert program.start().run() == (by_hand(), False)
    assert program.start().run() == (by_hand(), True)


def test_a_kernel_runs_where_no_folder_can_be_written(program, monkeypatch):
    assert has_cache(program.start().kernel)
    monkeypatch.setattr("os.makedirs", refuse)
    assert program.start().kernel(program.pair) == by_hand()
    assert not has_cache(program.kernel)


def test_a_callee_is_translated_once_for_all_its_callers(program):
    program.start().run()
    program.edit("k_main", "- pair.right", "+ pair.right")
    assert program.start().run() == (by_hand(right=-7), False)
    stats = sys.modules["k_parts"].scaled._callee.stats
    assert stats.cache_hits
    assert not stats.cache_misses


def test_functions_of_one_name_from_two_processes_stay_apart(tmp_path):
    """Each process compiles one closure, at the same count. The third links both."""
    (tmp_path / "twins.py").write_text("""
from hetnet_des.support.compiled import compiled, formula
def adding(more):
    return formula(lambda x: x + more)
add_1, add_2 = adding(1), adding(2)
@compiled
def one(x): return add_1(x)
@compiled
def two(x): return add_2(x)
@compiled
def first(x): return one(x)
@compiled
def second(x): return two(x)
@compiled
def both(x): return 10 * one(x) + two(x)
""")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for name, expected in (("first", 1), ("second", 2), ("both", 12)):
        command = [sys.executable, "-c", f"import twins; print(twins.{name}(0))"]
        assert int(subprocess.check_output(command, cwd=tmp_path, env=environment)) == expected


@pytest.mark.skipif(os.name != "posix", reason="there are no locks")
def test_code_that_another_is_compiling_is_waited_for(program):
    program.start().run()
    path, is_claimed = program.cache_file(), threading.Event()
    code = path.read_bytes()
    path.unlink()

    def compile_slowly():
        with claims.claimed(path):
            is_claimed.set()
            threading.Event().wait(0.3)
            path.write_bytes(code)

    program.start()
    threading.Thread(target=compile_slowly).start()
    is_claimed.wait()
    assert program.run() == (by_hand(), True)


def test_a_claim_that_is_never_given_up_only_delays(program, monkeypatch):
    program.start().run()
    program.cache_file().write_bytes(b"")
    monkeypatch.setattr(claims, "_patience_s", 0.05)
    with claims.claimed(program.cache_file()):
        assert program.start().run() == (by_hand(), False)


def test_only_the_kernel_that_python_calls_becomes_machine_code(program):
    """This fails if a new Numba makes the kernels fall back, which nothing else would show."""
    program.start().run()
    (callee,) = sys.modules["k_parts"].scaled._callee.overloads.values()
    assert not callee.library.get_pointer_to_function(callee.fndesc.llvm_func_name)
    assert program.cache_file().name.startswith("k_main.kernel")


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.setitem(sys.modules, linking.__name__, None),
        lambda patch: patch.setattr(linking, "_OPTIONS", {"no_such_option": True}),
        lambda patch: patch.setattr(linking._Callee, "add_overload", lambda self: None),
        lambda patch: patch.setattr(linking._Whole, "_run_passes", lambda self: self._gone),
        lambda patch: patch.setattr(cache, "CompileResult", None),
        lambda patch: patch.setattr(linking, "ConfigStack", None),
    ],
    ids=["import", "option", "dispatcher", "library", "loading", "flags"],
)
def test_results_stay_right_if_private_parts_of_numba_change(program, monkeypatch, change):
    change(monkeypatch)
    assert program.start().run() == (by_hand(), False)
    assert unchecked(program.start().kernel)(program.pair) == by_hand()


def test_an_error_in_a_kernel_is_reported_and_harms_no_other(program):
    with pytest.raises(numba.TypingError, match="left"):
        program.start().kernel(np.zeros(2))
    assert program.run() == (by_hand(), False)
    assert program.start().run() == (by_hand(), True)
