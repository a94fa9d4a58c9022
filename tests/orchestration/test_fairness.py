"""The CPU clock, shared seeds, and a user's compiled code."""

import hashlib
import json
import subprocess
import sys
import time

import numba
import pytest

import blockshop
from blockshop.orchestration.functions import running
from blockshop.support import clock
from tests.orchestration.algorithms import shuffled
from tests.orchestration.support import OWN, query

pytestmark = [
    pytest.mark.usefixtures("workers_in_this_process"),
    pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning"),
]


def sleepy(instance):
    for _ in range(3):
        time.sleep(0.2)
        yield range(instance.n)


def greedy_for_time(instance):
    began = time.process_time()
    while time.process_time() < began + 0.3:
        pass
    return range(instance.n)


def delegating(instance):
    subprocess.run([sys.executable, "-Sc", "import time\nwhile time.process_time() < 0.2: pass"], check=True)
    return range(instance.n)


def test_the_cpu_clock_does_not_count_the_time_that_a_function_waits(tmp_path):
    stops = {}
    for kind in ("wall", "cpu"):
        blockshop.sweep(tmp_path / f"{kind}.db", instances="ta001", algorithms=sleepy, time=0.15, clock=kind)
        stops[kind] = query(tmp_path / f"{kind}.db", "SELECT stopped_by, iterations, seconds < 0.15 FROM runs")
    assert stops == {"wall": [("time", 1, False)], "cpu": [("finished", 3, True)]}


def test_a_built_in_algorithm_gets_its_cpu_time_however_fast_the_wall_clock_goes(tmp_path, monkeypatch, command):
    def hurried():
        return 1000 * time.perf_counter()

    monkeypatch.setattr(clock, "perf_counter", hurried)
    monkeypatch.setattr(clock, "_read", hurried)
    store = tmp_path / "a.db"
    assert command("sweep", store, "--instances=ta051", "--algorithms=ig", "--time=0.1", "--clock=cpu")[0] == 0
    run = blockshop.read_runs(store).iloc[0]
    assert run.stopped_by == "time" and 0.09 <= run.seconds <= run.cpu_seconds
    assert "0.1 s of CPU time" in command("report", store)[1]


@pytest.mark.parametrize(("function", "error"), [(greedy_for_time, "still running"), (delegating, "other processes")])
def test_a_function_cannot_have_more_than_its_cpu_time(tmp_path, monkeypatch, function, error):
    monkeypatch.setattr(running, "GRACE_SECONDS", 0.2)
    store = tmp_path / "a.db"
    assert blockshop.sweep(store, instances="ta001", algorithms=function, time=0.05, clock="cpu").failed == 1
    assert error in query(store, "SELECT error FROM failures")[0][0]


@pytest.mark.parametrize(
    ("study", "complaint"),
    [
        ({"algorithms": "ig", "backend": "gpu"}, "ig runs on a GPU"),
        ({"algorithms": "ig,cp"}, "cp runs in OR-Tools' process"),
        ({"algorithms": "ig", "clock": "user"}, "clock"),
        ({"algorithms": [{"algorithm": "ig", "clock": "wall"}]}, "key of the algorithm ig"),
        ({"algorithms": "ig", "share_seeds": "no"}, "true or false"),
    ],
)
def test_what_cannot_be_done_is_refused_before_anything_runs(tmp_path, study, complaint):
    with pytest.raises(blockshop.InputError, match=complaint):
        blockshop.sweep(tmp_path / "a.db", instances="ta001", **{"clock": "cpu"} | study)
    assert not list(tmp_path.iterdir())


def test_the_two_clocks_never_meet_in_a_store_or_a_report(tmp_path):
    wall, cpu = tmp_path / "wall.db", tmp_path / "cpu.db"
    study = {"instances": "ta001", "time": 0.01}
    blockshop.sweep(wall, algorithms="ig", **study)
    blockshop.sweep(cpu, algorithms="igq2", clock="cpu", **study)
    with pytest.raises(blockshop.InputError, match="with the clock wall, not cpu"):
        blockshop.sweep(wall, algorithms="ig", clock="cpu", **study)
    with pytest.raises(blockshop.InputError, match="cannot be compared"):
        blockshop.sweep(wall, algorithms="igq2", clock="cpu", **study)
    with pytest.raises(blockshop.InputError, match="cannot be compared"):
        blockshop.report(wall, cpu)
    assert blockshop.sweep(wall, instances="ta001", algorithms="neh", clock="cpu").finished == 1  # it has no limit
    assert query(wall, "SELECT algorithm, clock FROM plan") == [("ig", "wall"), ("neh", None)]


def test_variants_that_share_their_seeds_draw_the_same_numbers(tmp_path):
    store = tmp_path / "a.db"
    copies = [{"algorithm": "ig", "name": "copy"}, "ig", f"{OWN}:shuffled"]
    study = {"instances": "ta00[12]", "algorithms": copies, "iterations": 3, "replications": 2, "seed": 9}
    blockshop.sweep(store, share_seeds=True, **study)
    for (name, replication), runs in blockshop.read_runs(store).groupby(["instance", "replication"]):
        seed = int.from_bytes(hashlib.sha256(json.dumps([9, name, int(replication)]).encode()).digest()[:6])
        assert runs.seed.tolist() == [seed] * 3
        copy, ig, own = runs.sequence
        assert copy == ig and own == shuffled(blockshop.load(name), seed)
    with pytest.raises(blockshop.InputError, match="with the seeds shared, not own"):
        blockshop.sweep(store, **study)


COMPILED = """
import time
import numba, numpy as np

def slow(job): ...
numba.extending.overload(slow)(lambda job: time.sleep(0.3) or (lambda job: job))

@numba.njit(cache=True)
def cached(n):
    return slow(n)

@numba.njit
def draw(n):
    return np.random.randint(cached(n))

def search(instance):
    for count in (100, 200):
        first = draw(instance.n)
        yield [*range(first, instance.n), *range(first)], count
"""


def test_a_function_with_numba_code_is_not_charged_for_compiling_and_repeats_under_solve(tmp_path, monkeypatch):
    (tmp_path / "compiled_search.py").write_text(COMPILED)
    monkeypatch.syspath_prepend(tmp_path)
    from compiled_search import search

    jobs = numba.njit(lambda n: n)

    def passed(instance):
        for count in (100, 200):
            yield range(jobs(instance.n)), count

    store = tmp_path / "a.db"
    algorithms = ["compiled_search:search", passed]
    blockshop.sweep(store, instances="ta001", algorithms=algorithms, time=0.25, replications=2, workers=1)
    runs = blockshop.read_runs(store)
    assert runs[["stopped_by", "iterations"]].values.tolist() == [["finished", 200]] * 4
    for run in runs[:2].itertuples():
        assert blockshop.solve(blockshop.load("ta001"), algorithm=search, seed=run.seed).sequence == run.sequence
