"""The step is written once: a change to it reaches every kernel."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import blockshop
from blockshop.gpu import devices

ROOT = Path(__file__).parents[2]

# It runs the searches directly, since `solve` would see that the reference disagrees.
PROGRAM = """
import json, sys
import numpy as np
from blockshop import Evaluator, Instance, generate
from blockshop.problem.problem import Problem
from blockshop.search.beam.search import Beam, beam_search
from blockshop.search.engine import run_replications
from blockshop.search.greedy.settings import IGQ2
from blockshop.search.population.operators import Recreating
from blockshop.search.task import Incumbent, Task
from blockshop.models.branching import branch_and_bound
from blockshop.support.budget import Budget
from dataclasses import replace

factor, backend = int(sys.argv[1]), sys.argv[2]
n = 9 if backend == "cpu" else 6
instance = Instance(factor * generate(n, 3).times)
problem = Problem.of(instance)
batch = np.random.default_rng(0).permuted(np.tile(np.arange(n), (40 if backend == "cpu" else 2, 1)), axis=1)
evaluator = Evaluator(instance, backend)
found = {
    "makespans": evaluator.makespans(batch),
    "insertions": evaluator.insertions(batch[:, 1:], batch[:, 0]),
    "best moves": np.array(evaluator.best_moves(batch)),
    "best moves of one": np.array(evaluator.best_moves(batch[:1])),
}
for search in (replace(IGQ2, temperature=(0,)), Recreating(spread=1e4)):
    (run,) = run_replications([Task(problem, Budget(iterations=2), backend=backend)], search)
    found[type(search).__name__] = np.array([run.cost, *run.sequence])
if backend == "cpu":
    best = Incumbent(Task(problem))
    branch_and_bound(best)
    found["branch and bound"] = np.array(best.cost)
    found["beam"] = beam_search(Task(Problem.of(generate(40, 5))), Beam(width=3)).sequence
print(json.dumps({name: value.tolist() for name, value in found.items()}))
"""


def results(tree, factor, backend, **environment):
    environment = os.environ | {"PYTHONPATH": str(tree), **environment}
    command = [sys.executable, "-P", "-c", PROGRAM, str(factor), backend]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr[-3000:]
    return json.loads(done.stdout)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_a_step_that_takes_twice_the_time_gives_the_results_of_doubled_times(backend, tmp_path):
    if backend == "gpu" and not devices.version_of("numba-cuda"):
        pytest.skip("needs the extra cuda12 or cuda13")
    shutil.copytree(Path(blockshop.__file__).parent, tmp_path / "blockshop")
    recurrence = tmp_path / "blockshop/problem/recurrence.py"
    source = recurrence.read_text()
    assert source.count("add(entry, time)") == 1
    recurrence.write_text(source.replace("add(entry, time)", "add(add(entry, time), time)"))

    simulation = {"NUMBA_ENABLE_CUDASIM": "1"} if backend == "gpu" else {}
    changed = results(tmp_path, 1, backend, BLOCKSHOP_CACHE=str(tmp_path / "cache"), **simulation)
    doubled = results(ROOT, 2, backend, **simulation)
    if backend == "cpu":  # the beam ranks by rounded times, so doubling them is not the same to it
        assert changed.pop("beam") != doubled.pop("beam")
    assert changed == doubled
