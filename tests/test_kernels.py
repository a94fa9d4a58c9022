"""`blockshop.kernels`, from Python and from a user's compiled code, and the examples that are built on the engine."""

import copy
import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import blockshop
from blockshop import InputError, Instance, generate, kernels
from examples import iterated_greedy, rollout, scenarios
from tests import naive
from tests.simulation import FEATURES, WITH_LIMITS, with_all


def ask_all(work, sequence, job, order):
    out = np.empty(len(sequence) + 1, np.int64)
    before = (
        kernels.cost(work, sequence),
        kernels.best_insertion(work, sequence, job),
        kernels.best_move(work, sequence),
    )
    kernels.insertions(work, sequence, job, out)
    return before, out, kernels.descend(work, sequence, order)


compiled_ask_all = numba.njit(ask_all)
askers = pytest.mark.parametrize("ask", [ask_all, compiled_ask_all], ids=["python", "numba"])


def jobs(*values):
    return np.array(values, np.int32)


@askers
@pytest.mark.parametrize(
    ("objective", "features"),
    [
        ("makespan", None),
        *(pytest.param(name, FEATURES, marks=pytest.mark.slow) for name in ("tardiness", "makespan")),
        pytest.param("tardiness", WITH_LIMITS, marks=pytest.mark.slow),
    ],
)
def test_each_kernel_equals_its_definition(ask, objective, features):
    random = np.random.default_rng(0)
    for n in (1, 2, 9, 20, 40) if features is None else (5, 9, 20):
        instance = (
            Instance(random.integers(0, 3, (n, 3))) if features is None else with_all(random, n, 3, features, 1000)
        )
        work = kernels.workspace(instance, objective)
        for _ in range(4):
            job, *rest = random.permutation(n)[: random.integers(1, n + 1)].tolist()
            sequence, order = jobs(*rest), jobs(*random.choice(rest, random.integers(len(rest) + 1)) if rest else [])
            (cost, insertion, move), out, descended = ask(work, sequence, job, order)
            assert cost == naive.costs(instance, [rest], objective)[0]
            assert insertion == naive.best_insertion(instance, rest, job, objective)
            assert move == naive.best_move(instance, rest, objective)
            assert out.tolist() == naive.insertions(instance, rest, job, objective)
            assert (sequence.tolist(), descended) == naive.descended(instance, rest, order, objective)


@askers
@pytest.mark.parametrize(
    ("sequence", "job", "order", "message"),
    [
        ([0, 5], 1, [], "not a row"),
        ([-1], 1, [], "not a row"),
        ([0, 1], 2**40, [], "not a row"),
        ([0, 1, 2, 3, 4] * 100, 1, [], "twice"),
        ([0, 1, 2, 3, 4], 1, [], "in it already"),
        ([0, 1], 2, [2], "only jobs of the sequence"),
        ([0, 1], 2, [-9], "only jobs of the sequence"),
        ([0, 1], 2, [0] * 99, "no longer"),
    ],
)
def test_a_bad_index_raises_and_leaves_the_workspace_whole(ask, sequence, job, order, message):
    instance = generate(5, 3)
    work = kernels.workspace(instance)
    with pytest.raises(InputError, match=message):
        ask(work, jobs(*sequence), job, jobs(*order))
    assert kernels.best_move(work, jobs(4, 2, 0)) == naive.best_move(instance, [4, 2, 0])


def test_wrong_arrays_are_refused():
    work, read_only = kernels.workspace(generate(5, 3)), np.frombuffer(jobs(0, 1).tobytes(), np.int32)
    for wrong in ([0, 1], np.arange(2), jobs(0, 1, 2, 3)[::2], jobs(0, 1)[None], read_only):
        with pytest.raises(InputError, match="sequence must be a contiguous array of int32"):
            kernels.descend(work, wrong, jobs())
    with pytest.raises(numba.TypingError, match="sequence must be a contiguous array of int32"):
        numba.njit(lambda work, sequence: kernels.cost(work, sequence))(work, np.arange(2))
    with pytest.raises(InputError, match="one entry more"):
        kernels.insertions(work, jobs(0, 1), 2, np.empty(2, np.int64))
    assert kernels.cost(copy.deepcopy(work), read_only) == kernels.cost(work, jobs(0, 1)) > 0


def test_a_workspace_in_use_by_another_thread_is_refused():
    work = kernels.workspace(generate(5, 3))
    work._desk.is_busy[0] = 1
    with pytest.raises(InputError, match="one for each thread"):
        kernels.cost(work, jobs(0))


def test_the_example_of_the_module_gives_what_it_shows():
    assert doctest.testmod(kernels, verbose=False) == (0, 4)


USERS_MODULE = """
import numba, numpy as np, blockshop
from blockshop import kernels

@numba.njit(cache=True)
def cost(work):
    return kernels.cost(work, np.arange(2).astype(np.int32))

print(cost(kernels.workspace(blockshop.Instance([[3, 4], [2, 5]]))), sum(cost.stats.cache_hits.values()))
"""


@pytest.mark.slow
def test_a_users_cache_is_used_and_never_stale(tmp_path):
    shutil.copytree(Path(blockshop.__file__).parent, tmp_path / "blockshop")
    (tmp_path / "mine.py").write_text(USERS_MODULE)

    def run(file="kernels.py", old="", new=""):
        path = tmp_path / "blockshop" / file
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "mine.py"], cwd=tmp_path, env=environment, text=True).split()

    assert [run(), run()] == [["12", "0"], ["12", "1"]]
    assert run("cpu/steps.py", "return run.cost", "return run.cost + 100") == ["112", "1"]
    assert run("kernels.py", "None, None)[2]", "None, None)[2] + 1000") == ["1112", "0"]


def test_the_example_of_iterated_greedy_reaches_the_optimum():
    instance = blockshop.load("VFR10_5_1")
    assert blockshop.solve(instance, algorithm=iterated_greedy.search, iterations=20_000).makespan == 716


@pytest.mark.slow
def test_the_example_is_tuned_and_swept_beside_qig(tmp_path):
    command = [sys.executable, iterated_greedy.__file__, tmp_path / "study.db", "3", "0.05"]
    report = subprocess.check_output(command, text=True, cwd=tmp_path)
    runs = blockshop.read_runs(tmp_path / "study.db")
    assert runs.groupby("algorithm").size().tolist() == [6, 6] and "qig" in report and "search[" in report


@pytest.mark.parametrize("example", [scenarios, rollout])
def test_the_other_examples_gain(example, capsys):
    example.main()
    before, after = map(float, re.findall(r"\d+\.\d", capsys.readouterr().out))
    assert after < before
