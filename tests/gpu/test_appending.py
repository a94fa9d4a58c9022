"""Setups that are kept by station, on each back end."""

import numpy as np
import pytest

from blockshop import Instance, solve
from blockshop.problem import tables
from blockshop.problem.problem import Problem
from tests import naive
from tests.gpu.test_general import check, large

pytestmark = pytest.mark.slow


def roomy_line(seed):
    """Two of its ten slots have setups."""
    random = np.random.default_rng(seed)
    setups = 1000 * random.integers(1, 9, (3, 4, 4))
    setups[1] = 0
    features = {"families": random.integers(0, 4, 9), "setups": setups, "buffers": [3, 3], "capacities": [1, 2, 1]}
    return Instance(1000 * random.integers(3, 9, (9, 3)), due=1000 * random.integers(0, 60, 9), **features)


@large
@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
def test_setups_by_station_give_what_setups_by_slot_give(backend, monkeypatch, objective):
    def sequences():
        options = {"objective": objective, "iterations": 30, "frozen": [2]}
        searches = ["igq2", *["auto", "beam", "exact"] * (backend == "cpu")]
        return [solve(roomy_line(0), algorithm=name, backend=backend, **options).sequence for name in searches]

    monkeypatch.setattr("blockshop.solver.auto.is_worth_trying", lambda _: False)
    by_slot = sequences()
    monkeypatch.setattr(tables, "_FEW_SLOTS", 0)
    assert Problem.of(roomy_line(0)).tables().setup_columns is not None
    assert sequences() == by_slot
    for seed in range(3):
        check(backend, roomy_line(seed), objective, naive.random_sequences(np.random.default_rng(seed), 19, 9))
