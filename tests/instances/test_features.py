"""Due dates, weights and the features of a line, as an `Instance` takes and stores them."""

import json
import pickle
from datetime import timedelta
from fractions import Fraction
from math import inf

import numpy as np
import pytest

from blockshop import InputError, Instance, load
from blockshop.instances import benchmarks
from blockshop.instances.instance import FEATURES
from blockshop.instances.serial import from_dict, to_dict
from blockshop.instances.ticks import NO_DEADLINE

TIMES = [[1, 2], [3, 4], [5, 6]]
EVERYTHING = {
    "due": [-1.5, None, inf],
    "weights": [0.1, 0, 2],
    "releases": np.array([0, 1, 2]),
    "families": [1, 0, 1],
    "setups": [[[0, 0.25], [1, 0]], [[0, 0], [0, 0]]],
    "buffers": inf,
    "capacities": [1, 3],
}


def described(instance):
    values = [getattr(instance, name) for name in ("times", "unit", "weight_unit", *FEATURES)]
    return [value.tolist() if isinstance(value, np.ndarray) else value for value in values]


def test_all_that_counts_in_time_shares_one_tick_and_survives_storing():
    instance = Instance(TIMES, **EVERYTHING)
    assert described(instance) == [
        [[4, 8], [12, 16], [20, 24]],
        Fraction(1, 4),
        Fraction(1, 10),
        [-6, NO_DEADLINE, NO_DEADLINE],
        [1, 0, 20],
        [0, 4, 8],
        [1, 0, 1],
        [[[0, 1], [4, 0]], [[0, 0], [0, 0]]],
        (inf,),
        (1, 3),
        None,
        None,
        None,
    ]
    stored = json.loads(json.dumps(to_dict(instance), allow_nan=False))
    assert stored["version"] == 2
    for copy in (from_dict(stored), pickle.loads(pickle.dumps(instance))):
        assert described(copy) == described(instance)
        assert not copy.due.flags.writeable


def test_durations_count_in_seconds():
    instance = Instance([[timedelta(minutes=1)]], due=np.array([2], "timedelta64[h]"), releases=[timedelta(0)])
    assert (instance.times.tolist(), instance.due.tolist()) == ([[60]], [7200])


@pytest.mark.parametrize(
    ("features", "message"),
    [
        ({"due": [1, 2]}, "due has 2 values, but needs 3: one for each job"),
        ({"due": [1, "soon", 3]}, r"due\[1\] is soon, but a time is a number"),
        ({"due": [1, float("nan"), 3]}, r"due\[1\] is nan"),
        ({"due": [timedelta(hours=1)] * 3}, "only one holds timedeltas"),
        ({"weights": [1, -1, 1]}, r"weights\[1\] is -1, but a weight is a number from 0"),
        ({"releases": 3}, "releases must be a list"),
        ({"setups": [[1, 2], [3, 4]]}, "setups must be 2 square tables"),
        ({"setups": np.zeros((2, 2, 2))}, "2 families for 3 jobs"),
        ({"setups": np.zeros((2, 2, 2)), "families": [0, 1, 2]}, r"families\[2\] must be a whole number from 0 to 1"),
        ({"buffers": [0.5]}, r"buffers\[0\] must be a whole number"),
        ({"capacities": [0, 1]}, r"capacities\[0\] must be a whole number of at least 1"),
        ({"capacities": [1, 2], "setups": np.ones((2, 3, 3))}, "Machine 2 holds 2 jobs at once"),
    ],
)
def test_a_fault_is_named_with_its_place(features, message):
    with pytest.raises(InputError, match=message):
        Instance(TIMES, **features)


@pytest.mark.parametrize("features", [{"buffers": 1}, {"due": range(20)}])
def test_a_benchmark_with_anything_more_is_no_benchmark(features):
    assert benchmarks.recognise(Instance(load("ta001").times, name="ta001"))
    assert benchmarks.recognise(Instance(load("ta001").times, name="ta001", **features)) is None
