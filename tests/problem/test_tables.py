"""The tables of the general kernels, and the memory that they take."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from blockshop import Evaluator, InputError, Instance, generate, solve
from blockshop.instances.instance import changed
from blockshop.problem import reference, tables
from blockshop.problem.problem import Problem
from blockshop.support import machine
from tests.simulation import random_features, random_line

MB = 10**6


def peak_bytes(function):
    """The first call may compile."""
    function()
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def with_changeovers(n, families, stations, **features):
    """The stations share one table."""
    instance = Instance(generate(n, 6).times, families=np.arange(n) % families, **features)
    line, table = instance.line, 5 - 5 * np.eye(families, dtype=np.int64)
    for station in stations:
        line = line.with_station(station, changeovers=table)
    return changed(instance, line=replace(line, family_count=families))


@pytest.mark.parametrize("few_slots", [64, 0], ids=["by slot", "by station"])
def test_appending_in_python_equals_the_reference(monkeypatch, few_slots):
    monkeypatch.setattr(tables, "_FEW_SLOTS", few_slots)
    random = np.random.default_rng(0)
    by_station = 0
    for _ in range(300):
        instance = random_line(random, random.integers(2, 9), random.integers(1, 5), random_features(random))
        frozen = [0, 1][: random.integers(min(3, instance.n))]
        found = Problem.of(instance, "tardiness", frozen).tables()
        sequence = random.permutation(instance.n - len(frozen))
        whole = [*frozen, *(sequence + len(frozen))]
        visits = list(found.visits(sequence))
        assert [visit.moments[-1] for visit in visits] == reference.completions(instance, whole)[len(frozen) :]
        assert found.first_cost + sum(visit.cost for visit in visits) == reference.cost(instance, whole, "tardiness")
        by_station += found.setup_columns is not None
    assert by_station == 0 if few_slots else by_station > 20


@pytest.mark.parametrize("stations", [[3], range(6)])
def test_setups_are_stored_once_whatever_the_buffers(stations):
    instance = with_changeovers(400, 400, stations, buffers=20)
    flowtime, makespan = (Problem.of(instance, objective) for objective in ("flowtime", "makespan"))
    setups = flowtime.tables(np.int32).setups
    assert setups.nbytes == 401**2 * tables.ROW_BYTES
    assert makespan.tables(np.int32).setups is setups
    assert all(table is instance.line.stations[3].changeovers for table in flowtime.setups.values())


@pytest.mark.slow
def test_a_solve_with_many_families_and_buffers_takes_little_memory():
    def run():
        instance = with_changeovers(600, 600, range(6), buffers=20)
        return solve(instance, objective="flowtime", iterations=20, frozen=[7])

    assert peak_bytes(run) < 80 * MB  # setups for each slot would take 150 MB in a single table


@pytest.mark.slow
def test_a_long_sequence_on_a_roomy_line_is_solved_without_the_tables_of_single_moves():
    instance = Instance(generate(4200, 6).times, capacities=[1, 1, 1, 1, 500, 1])
    in_file_order = reference.cost(instance, range(4200), "flowtime")

    def run():
        assert solve(instance, objective="flowtime", iterations=1, parameters={"beam_share": 0}).cost < in_file_order

    assert peak_bytes(run) < 120 * MB  # those tables would take 500 MB


@pytest.mark.parametrize("objective", ["flowtime", "makespan"])
def test_what_does_not_fit_is_refused_before_memory_is_taken(monkeypatch, objective):
    monkeypatch.setattr(machine, "spare_memory", lambda: 100 * MB)
    instance = Instance(generate(5000, 2, longest=10**7).times, capacities=[1, 999])

    def refused():
        with pytest.raises(InputError, match=r"5,000 jobs on a line that holds 1,000 at once would need .* MB"):
            Evaluator(instance, "cpu", objective=objective).best_moves([range(5000)])

    assert peak_bytes(refused) < 5 * MB
    with pytest.raises(InputError, match="Make the largest buffers unlimited"):
        Problem.of(Instance(generate(5000, 2).times, buffers=4500))
