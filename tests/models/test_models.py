import os
import threading
import time

import numpy as np
import pytest
from ortools.linear_solver.python import model_builder

import blockshop
from blockshop.cli import main
from blockshop.models import cp, isolation, milp
from blockshop.models.instant import instant_bound
from blockshop.models.specification import Specification
from blockshop.problem.problem import Problem
from blockshop.problem.reference import makespan
from blockshop.search.task import Incumbent, Task
from blockshop.support import processes
from blockshop.support.budget import Budget
from tests.models.enumeration import optimum, solved

SMALL = blockshop.generate(6, 4)
OPTIMUM = optimum(SMALL.times)


@pytest.mark.parametrize("strengthened", [False, True])
@pytest.mark.parametrize("model", ["scip", "highs", "intervals", "circuit"])
def test_each_model_finds_the_optimum(model, strengthened):
    module = cp if model in cp.FORMULATIONS else milp
    for times, best in solved(32, (1, 5), (1, 4)):
        start = (list(range(len(times)))[::-1], instant_bound(Problem.plain(times))) if strengthened else ()
        reports = []
        module.solve(
            Specification(Problem.plain(times), model, *start),
            Budget(20),
            lambda reports=reports, **news: reports.append(news),
        )
        bound = max(news.get("lower_bound", 0) for news in reports)
        assert min(makespan(times, news["sequence"]) for news in reports if "sequence" in news) == best
        assert bound == best if module is cp or best < 10**5 else best * (1 - 1e-5) <= bound <= best


@pytest.mark.parametrize("solver", ["scip", "highs"])
def test_the_milps_bound_is_safe_where_floats_cannot_tell_sequences_apart(solver):
    random = np.random.default_rng(0)
    for longest in (10**5, 10**7, 10**9, 10**12) * 3:
        times = random.integers(0, 3, (4, 3)) * (longest // 3) + random.integers(0, 100, (4, 3))
        reports = {}
        milp.solve(Specification(Problem.plain(times), solver), Budget(20), reports.update)
        best = optimum(times)
        assert best * (1 - 1e-5) <= reports["lower_bound"] <= best <= makespan(times, reports["sequence"])


def test_a_large_interval_model_orders_only_the_jobs_that_could_overtake():
    times = blockshop.generate(100, 20).times.copy()
    times[7, 3] = 0
    assert Specification(Problem.plain(times), "intervals").ordered_jobs().nonzero()[0].tolist() == [7]


@pytest.mark.parametrize("formulation", cp.FORMULATIONS)
def test_the_hint_is_a_whole_solution(formulation):
    for times, _ in solved(32, (1, 5), (1, 4)):
        start = list(range(len(times)))[::-1]
        model = cp.ShopModel(Specification(Problem.plain(times), formulation, start)).model
        solver = cp.cp_model.CpSolver()
        solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.num_workers = True, 1
        assert solver.solve(model) == cp.cp_model.OPTIMAL
        assert solver.objective_value == makespan(times, start)
        assert len(model.proto.solution_hint.vars) == len(model.proto.variables)


@pytest.mark.parametrize(
    ("algorithm", "parameters"),
    [("milp", {}), ("milp", {"strengthen": False, "solver": "highs"}), ("cp", {}), ("cp", {"strengthen": False})],
)
def test_solve_proves_the_optimum(capfd, algorithm, parameters):
    result = blockshop.solve(SMALL, algorithm=algorithm, parameters=parameters, threads=1)
    assert (result.makespan, result.optimal, result.stopped_by) == (OPTIMUM, True, "optimal")
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("algorithm", ["milp", "cp"])
def test_a_limit_leaves_an_honest_result_no_worse_than_the_start(algorithm):
    instance = blockshop.load("VFR20_10_1")
    start = blockshop.solve(instance, algorithm="neh")
    options = {"algorithm": algorithm, "start": start.sequence, "parameters": {"strengthen": False}}
    result = blockshop.solve(instance, time=0.3, **options)
    assert (result.stopped_by, result.optimal) == ("time", False)
    assert result.makespan <= start.makespan


@pytest.mark.parametrize("algorithm", ["milp", "cp"])
def test_a_limit_on_iterations(algorithm):
    result = blockshop.solve(blockshop.load("VFR10_10_1"), algorithm=algorithm, iterations=5)
    assert (result.stopped_by, result.optimal) == ("iterations", False)


def overrunning(*_):
    processes.tell({"sequence": [5, 4, 3, 2, 1, 0]})
    time.sleep(3600)


def dying(*_):
    print("std::bad_alloc", flush=True)
    os._exit(134)


@pytest.fixture
def stand_in(monkeypatch):
    """Puts a function of this file in the place of the solver. Returns the processes in which it was called."""
    started, call = [], processes.Process.call

    def install(solver):
        def call_instead(process, function, *arguments, **options):
            started.append(process)
            if function.endswith(":_load"):
                return call(process, function, __name__, **options)
            return call(process, f"{__name__}:{solver.__name__}", **options)

        monkeypatch.setattr(processes.Process, "call", call_instead)
        return started

    return install


@pytest.mark.parametrize("stop", ["time", "interrupt"])
def test_a_solver_that_overruns_is_ended_and_its_finds_are_kept(stand_in, stop):
    started = stand_in(overrunning)
    budget = Budget(1.0 if stop == "time" else None)
    interrupt_soon = threading.Timer(0.05, budget.interrupt.set)
    on_improvement = (lambda _: interrupt_soon.start()) if stop == "interrupt" else None
    found = Incumbent(Task(Problem.of(SMALL), budget, on_improvement=on_improvement))
    isolation.solve_isolated(found, Specification(Problem.of(SMALL), "scip"))
    assert (found.over(), list(found.sequence)) == (stop, [5, 4, 3, 2, 1, 0])
    assert started[0]._process.returncode is not None


def test_a_solver_that_dies_gives_a_clear_error(stand_in):
    stand_in(dying)
    with pytest.raises(blockshop.BackendError, match="bad_alloc"):
        blockshop.solve(SMALL, algorithm="milp", parameters={"strengthen": False})


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_the_exported_model_has_the_same_optimum(tmp_path, suffix):
    path = tmp_path / f"model.{suffix}"
    blockshop.solve(SMALL, algorithm="milp", time=0, parameters={"export": str(path), "strengthen": False})
    if suffix == "lp":  # OR-Tools reads another dialect of LP than it writes
        assert all(word in path.read_text() for word in ("Minimize", "blocking_6_3:", "Binaries", "x_6_6"))
        return
    model, solver = model_builder.Model(), model_builder.Solver("scip")
    assert model.import_from_mps_file(str(path))
    solver.solve(model)
    assert round(solver.objective_value) == OPTIMUM


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["milp"], "would need about"),
        (["cp", "--set", "formulation=circuit"], "would need about"),
        (["milp", "--set", "export=model.txt"], ".mps or .lp"),
        (["milp", "--set", "export=nowhere/model.lp"], "no folder"),
        (["milp", "--set", "solver=cplex"], "scip, highs"),
        (["exact", "--backend", "gpu"], "CPU only"),
    ],
)
def test_bad_input(capsys, flags, message):
    assert main(["solve", "VFR800_60_1", "--algorithm", *flags]) == 2
    assert message in capsys.readouterr().err
