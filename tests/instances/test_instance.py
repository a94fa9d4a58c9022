import json
import pickle
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from blockshop import InputError, Instance, evaluate, load
from blockshop.instances.serial import from_dict, to_dict
from blockshop.instances.solution import Solution
from blockshop.support.text import as_list


def sequence_of(instance, text):
    return Solution.named(instance, text).sequence


@pytest.mark.parametrize(
    ("times", "ticks", "unit"),
    [
        ([[10, 20]], [[10, 20]], 1),
        ([[10.0, 20.0]], [[10, 20]], 1),
        ([[0.1, 0.2]], [[1, 2]], Fraction(1, 10)),
        (np.float32([[0.1, 0.3]]), [[1, 3]], Fraction(1, 10)),
        ([[0.1 + 0.2, 1]], [[3, 10]], Fraction(1, 10)),
        ([[Decimal("1.25"), Fraction(1, 2)]], [[5, 2]], Fraction(1, 4)),
        ([[0.123456789, 1]], [[123456789, 10**9]], Fraction(1, 10**9)),
        ([[timedelta(minutes=2), timedelta(seconds=0.5)]], [[240, 1]], Fraction(1, 2)),
        (np.array([[2, 3]], "timedelta64[m]"), [[120, 180]], 1),
        (np.uint64([[0, 10**12]]), [[0, 10**12]], 1),
    ],
)
def test_times_are_exact(times, ticks, unit, caplog):
    instance = Instance(times)
    assert (instance.times.tolist(), instance.unit, instance.times.dtype) == (ticks, unit, np.int64)
    assert not caplog.text


def test_endless_times_are_rounded_with_a_notice(caplog):
    assert evaluate(Instance([[10 / 3, 1]]), [0]).makespan == 4.333333
    assert "rounded to the nearest 1e-06" in caplog.text


def test_results_are_in_the_users_unit():
    schedule = evaluate(Instance([[0.1, 0.7], [0.2, 0.1]]), [0, 1])
    assert schedule.makespan == 0.9
    assert schedule.finish.tolist() == [[0.1, 0.8], [0.3, 0.9]]
    assert schedule.blocked.tolist() == [[0, 0], [0.5, 0]]


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        ([[1, 2], [3, -4]], {}, r"times\[1\]\[1\] is -4"),
        ([[1, float("nan")]], {}, r"times\[0\]\[1\] is nan"),
        ([[1, float("inf")]], {}, r"times\[0\]\[1\] is inf"),
        ([[1, None]], {}, r"times\[0\]\[1\] is None"),
        ([[1, "2"]], {}, r"times\[0\]\[1\]"),
        ([[True, False]], {}, r"times\[0\]\[0\]"),
        ([[1, 10**12 + 1]], {}, "from 0 to 1,000,000,000,000"),
        ([[1, 10**30]], {}, "from 0 to 1,000,000,000,000"),
        ([[1, timedelta(1)]], {}, "both timedeltas and plain"),
        ([[1, 2], [3]], {}, r"times\[1\] has 1"),
        ([], {}, "must be a table"),
        ([1, 2], {}, "must be a table"),
        ("ta001", {}, "blockshop.load"),
        (np.broadcast_to(1, (10**9, 5)), {}, "1,000,000,000 jobs"),
        (np.broadcast_to(1, (10**5, 1000)), {}, "operations"),
        ([[1], [2]], {"jobs": ["a", "a"]}, "2 jobs are named 'a'"),
        ([[1], [2]], {"machines": ["a", "b"]}, "but 2 names"),
        ([[1]], {"time_unit": "minute"}, "Did you mean minutes"),
    ],
)
def test_bad_instances_are_refused(times, options, message):
    with pytest.raises(InputError, match=message):
        Instance(times, **options)


def test_an_instance_survives_pickle_and_json():
    instance = Instance([[0.5, 2], [3, 4]], name="x", jobs=["007", "订单"], machines=[1, 2], time_unit="hours")
    for copy in (pickle.loads(pickle.dumps(instance)), from_dict(json.loads(json.dumps(to_dict(instance))))):
        assert (copy.times.tolist(), copy.unit, copy.time_unit) == ([[1, 4], [6, 8]], Fraction(1, 2), "hours")
        assert (copy.name, copy.jobs, copy.machines) == ("x", ("007", "订单"), ("1", "2"))
        assert not copy.times.flags.writeable
    with pytest.raises(InputError, match="version 5"):
        from_dict(to_dict(instance) | {"version": 5})


def test_a_benchmark_takes_a_unit_but_no_flag_for_files():
    assert load("TA1", time_unit="minutes").time_unit == "minutes"
    with pytest.raises(InputError, match="--header is for files"):
        load("ta001", header=0)


def test_a_printed_sequence_reads_back():
    names = ["7", "007", "a,b", 'the "big" one', "two\nlines", "Mu\u0308ller"]
    instance = Instance(np.ones((6, 1)), jobs=names)
    assert sequence_of(instance, as_list(reversed(names)).replace("u\u0308", "ü")) == [5, 4, 3, 2, 1, 0]


def test_a_sequence_is_numbers_from_one_or_names_of_copies():
    assert sequence_of(Instance([[1]] * 3), "3, 1,2") == sequence_of(Instance([[1]] * 3), "3 1 2") == [2, 0, 1]
    assert sequence_of(Instance([[1]] * 3, jobs=["A #1", "A #2", "B"]), "A,B,A") == [0, 2, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [("0,1,2", "numbered from 1 to 3"), ("1,2,2", "'2' .* once too often"), ("1,3", "lacks 2"), ("", "0 of the 3")],
)
def test_bad_sequences_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        sequence_of(Instance([[1]] * 3), text)
