"""Functions that are passed to `sweep` as objects: closures, and whatever a notebook defines."""

import linecache
import os
import pickle
import random
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd
import pytest

import blockshop
from blockshop.orchestration.functions.passing import packed
from blockshop.orchestration.planning import make_plan
from tests.orchestration.support import ROOT, query

pytestmark = pytest.mark.usefixtures("workers_in_this_process")

CELL = """
import dataclasses, enum, functools, typing
import numba, numpy as np
import blockshop

class Side(enum.Enum):
    LEFT = 1

class Move(typing.NamedTuple):
    length: int

@dataclasses.dataclass
class Rule:
    side: Side
    move: Move

    @functools.cached_property
    def shift(self):
        return self.side.value + self.move.length

@functools.cache
def fibonacci(k):
    return k if k < 2 else fibonacci(k - 1) + fibonacci(k - 2)

@numba.njit
def jobs(n):
    return np.arange(n)

RULE = Rule(Side.LEFT, Move(4))
WORDS = {"insert", "swap", "block", "shift"}
TABLE = np.zeros(5000)
KNOWN = blockshop.evaluate(blockshop.Instance([[1, 2], [3, 4]]), [0, 1])
n = 7

def search(instance, offset=0):
    extra = [TABLE[2500] for _ in WORDS if "a" in {"a", "b", "c"}] + [KNOWN.sequence[0]]
    return np.roll(jobs(instance.n), RULE.shift + fibonacci(4) + offset + int(sum(extra)))
"""


def defined(text, path="<cell>"):
    """What a notebook's cell defines."""
    names = {"__name__": "__main__"}
    exec(compile(text, path, "exec"), names)
    return names


def version(text):
    return packed(defined(text)["search"]).digest


def rotation(shift):
    def rotated(instance, extra=0):
        return np.roll(np.arange(instance.n), shift + extra)

    return rotated


class Rotor:
    def __init__(self, shift):
        self.shift = shift

    def __call__(self, instance):
        yield rotation(self.shift)(instance)


def first_jobs(store):
    return {run.algorithm: run.sequence[0] for run in blockshop.read_runs(store).itertuples()}


@pytest.mark.slow
def test_every_kind_of_function_is_swept_and_resumes(tmp_path):
    def study():
        grid = {"algorithm": rotation(6), "name": "grid", "vary": {"extra": [0, 1]}}
        backwards = lambda instance: range(instance.n)[::-1]  # noqa: E731
        algorithms = [rotation(2), rotation(3), Rotor(4), backwards, grid, defined(CELL)["search"]]
        return {"instances": "ta001", "algorithms": algorithms, "iterations": 1, "workers": 1}

    assert blockshop.sweep(tmp_path / "a.db", **study()).finished == 7
    assert first_jobs(tmp_path / "a.db") == {
        "lambda": 19,
        "rotated[shift=2]": 18,
        "rotated[shift=3]": 17,
        "Rotor": 16,
        "grid[extra=0]": 14,
        "grid[extra=1]": 13,
        "search": 12,
    }
    (source,) = query(tmp_path / "a.db", "SELECT source FROM algorithms WHERE algorithm = 'grid[extra=0]'")[0]
    assert "def rotated(instance, extra=0):" in source
    again = study() | {"algorithms": [rotation(2), rotation(3), rotation(4)]}
    assert blockshop.sweep(tmp_path / "a.db", **again, dry_run=True).missing == 1


@pytest.mark.slow
def test_the_version_is_the_same_after_a_restart_and_after_a_trial_run():
    program = f"{CELL}\nfrom blockshop.orchestration.functions.passing import packed\nprint(packed(search).digest)"
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONHASHSEED": "12345"}
    elsewhere = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert elsewhere.stdout.strip() == version(CELL), elsewhere.stderr

    names = defined(f"# A comment.\n{CELL}".replace("n = 7", "n = 8"), "<another cell>")
    names["search"](blockshop.load("ta001"))
    assert names["KNOWN"].makespan == 8
    assert packed(names["search"]).digest == version(CELL)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("offset=0", "offset=1"),
        ("+ offset", "- offset"),
        ("LEFT = 1", "LEFT = 2"),
        ("Move(4)", "Move(5)"),
        ("value + self", "value * self"),
        ("k < 2", "k < 3"),
        ("np.arange(n)", "np.arange(n)[::-1]"),
        ("@numba.njit", "@numba.njit(fastmath=True)"),
        ('"swap"', '"exchange"'),
        ("np.zeros(5000)", "np.zeros(5000)\nTABLE[2500] = 1"),
        ("[3, 4]]", "[3, 5]]"),
    ],
)
def test_an_edit_to_anything_that_it_uses_makes_another_version(old, new):
    assert version(CELL.replace(old, new)) != version(CELL)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a fingerprint holds for one minor version of Python")
def test_a_function_that_uses_public_names_has_the_version_that_release_0_2_0_gave_it():
    names = "Evaluator, Instance, Schedule, bound, evaluate, generate, load, replicate, solve"
    assert version(f"from blockshop import {names}\nsearch = lambda: ({names})") == "f38ad5dd0edf"


def holding(value):
    return lambda instance: value


LINE = {"setups": [[[0, 1], [2, 0]]] * 2, "families": [0, 1], "buffers": [np.inf], "not_before": [0, 2], "frozen": [1]}
SHIFTS = {"time_unit": "minutes", "start_date": "2027-03-01 06:00", "shifts": "Mon-Fri 06:00-14:00"}
HELD = {
    "35a8c861b957": lambda: blockshop.load("ta001"),
    "779dbfec79a7": lambda: blockshop.generate(5, 3, tardiness_factor=0.4, due_range=0.6),
    "1082a3e9b03f": lambda: blockshop.Instance(
        [[1, 2], [3, 4]], due=[3, None], weights=[1, 0.5], releases=[0, 1], **LINE
    ),
    "1acae814d75a": lambda: blockshop.Instance(pd.DataFrame({"job": ["a", "b"], "x": [1, 2], "y": [3, 4]})),
    "27f0164aec5f": lambda: blockshop.load("ta001", buffer=1),
    "7c3fe4a0299b": lambda: blockshop.load("ta001", **SHIFTS),
    "1187f6297bb6": lambda: blockshop.load(ROOT / "tests/release/0.2.0/instance-2.json"),
    "14e3b826f425": lambda: blockshop.evaluate(blockshop.load("ta001"), range(20)),
}


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a fingerprint holds for one minor version of Python")
@pytest.mark.parametrize("released", HELD)
def test_a_function_that_holds_an_instance_has_the_fingerprint_that_release_0_2_0_gave_it(released):
    assert packed(holding(HELD[released]())).module_digest == released


def test_what_an_instance_has_gained_since_that_release_counts_too():
    options = [{}, {"objective": "flowtime"}, {"timezone": "Europe/Berlin"}]
    assert len({packed(holding(blockshop.load("ta001", **SHIFTS, **more))).digest for more in options}) == 3


def test_the_users_own_modules_travel_with_it_and_count_towards_its_version(tmp_path, monkeypatch):
    def function():
        cell = "def search(instance):\n    from lab import moves\n    return moves.order(instance.n)"
        return make_plan({"instances": "ta001", "algorithms": defined(cell)["search"]}, Path())[0].variant.function

    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/moves.py").write_text("order = range")
    monkeypatch.syspath_prepend(tmp_path)
    before = function()
    assert [(module.name, module.text) for module in before.imports if module.path] == [("lab.moves", "order = range")]
    (tmp_path / "lab/moves.py").write_text("order = lambda n: range(n)[::-1]")
    assert function().digest != before.digest


def test_a_kernel_from_a_module_is_not_copied_and_so_keeps_its_cache(tmp_path, monkeypatch):
    (tmp_path / "own_kernels.py").write_text("import numba\n@numba.njit(cache=True)\ndef order(n):\n    return n")
    monkeypatch.syspath_prepend(tmp_path)
    code = packed(defined("from own_kernels import order\nsearch = lambda instance: order(3)")["search"]).module
    assert "own_kernels" in code.imported_names and "def order" not in code.text
    assert b"numba" not in code.content


def test_what_it_imported_from_a_global_generator_draws_from_the_runs_own():
    cell = "from random import random\nfrom numpy.random import rand\nsearch = lambda: (random(), rand())"
    code = packed(defined(cell)["search"]).module
    random.seed(1)
    np.random.seed(1)
    assert pickle.loads(code.content)() == (random.Random(1).random(), np.random.RandomState(1).rand())
    assert packed(defined(cell)["search"]).module.digest == code.digest


def test_an_evaluator_that_has_been_used_can_be_enclosed():
    evaluator = blockshop.Evaluator(blockshop.load("ta001"), "cpu")
    expected = evaluator.makespans([range(20)]).tolist()
    copy = pickle.loads(packed(lambda: evaluator.makespans([range(20)])).module.content)
    assert copy().tolist() == expected


def test_partial_functions_are_told_apart_by_their_keywords(monkeypatch):
    monkeypatch.setattr("blockshop.orchestration.planning.Examiner.examine", lambda _, function, *__, **___: function)
    algorithms = [partial(rotation(1), extra=extra) for extra in (0, 2)] + [Rotor(1), Rotor(2)]
    names = [series.variant.name for series in make_plan({"instances": "ta001", "algorithms": algorithms}, Path())]
    assert names == ["rotated[extra=0]", "rotated[extra=2]", "Rotor[shift=1]", "Rotor[shift=2]"]
    with pytest.raises(blockshop.InputError, match="lambda is listed twice"):
        make_plan({"instances": "ta001", "algorithms": [lambda _: [0], lambda _: [1]]}, Path())


def test_a_failure_shows_the_line_of_the_cell(tmp_path, monkeypatch):
    text = "def search(instance):\n    return instance.n / 0\n"
    monkeypatch.setitem(linecache.cache, "/gone/7.py", (len(text), None, text.splitlines(True), "/gone/7.py"))
    search = defined(text, "/gone/7.py")["search"]
    assert blockshop.sweep(tmp_path / "a.db", instances="ta001", algorithms=search, workers=1).failed == 1
    assert "return instance.n / 0" in query(tmp_path / "a.db", "SELECT error FROM failures")[0][0]


def test_what_cannot_be_sent_or_called_is_refused_before_there_is_a_store(tmp_path, monkeypatch):
    def locked(instance):
        return lock

    lock = threading.Lock()
    ghost = ModuleType("ghost")
    monkeypatch.setitem(sys.modules, "ghost", ghost)
    causes = {
        locked: "Cannot send locked to the workers: it uses lock, which cannot be copied",
        (lambda instance: ghost): "Cannot load lambda in another process: ModuleNotFoundError: No module named 'ghost'",
        (lambda instance, heat: None): "Cannot call lambda.*missing a required argument: 'heat'",
    }
    for function, cause in causes.items():
        with pytest.raises(blockshop.InputError, match=cause):
            blockshop.sweep(tmp_path / "a.db", instances="ta001", algorithms=[function])
    assert not (tmp_path / "a.db").exists()
