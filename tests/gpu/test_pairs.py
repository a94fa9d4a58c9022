"""Two lanes in a register: where they are taken, and that each architecture's instructions for them are exact."""

import numpy as np
import pytest

from blockshop import Evaluator, Instance
from blockshop.gpu import devices, runtime
from blockshop.gpu.plain import table
from blockshop.problem.problem import Problem
from tests import naive
from tests.gpu.conftest import CARD
from tests.gpu.emulator import KernelFaultError
from tests.gpu.test_equivalence import INT32, LARGEST_HALF_FLOAT, check, longest_in_pairs

pytestmark = pytest.mark.skipif(devices.is_simulated(), reason="these are about compiled code")


def use_architecture(monkeypatch, number):
    card = CARD._replace(capability=divmod(number, 10))
    monkeypatch.setattr(devices, "driver", lambda: devices.Driver((13, 0), 0, (card,)))
    monkeypatch.setattr(runtime, "_opened", runtime._opened.__wrapped__)


def test_halves_are_in_the_order_of_half_floats_up_to_the_limit_and_no_further():
    floats = np.arange(LARGEST_HALF_FLOAT + 2, dtype=np.uint16).view(np.float16)
    assert table.LARGEST_HALF == LARGEST_HALF_FLOAT and (floats[:-2] < floats[1:-1]).all() and np.isinf(floats[-1])


@pytest.mark.parametrize(
    ("n", "m", "longest", "dtype"),
    [
        (800, 60, 99, np.uint32),
        (9, 3, longest_in_pairs(3), np.uint32),
        (9, 3, longest_in_pairs(3) + 1, np.int32),
        (9, 3, INT32 // 11, np.int32),
        (9, 3, INT32 // 11 + 1, np.int64),
    ],
)
def test_the_narrowest_lanes_are_taken(toolkit, n, m, longest, dtype):
    assert table.lanes_for([Problem.plain(np.full((n, m), longest))])[0] == dtype


@pytest.mark.parametrize("architecture", [75, 80, 90])
def test_each_form_of_the_maximum_on_both_sides_of_the_limit(emulator, monkeypatch, architecture):
    use_architecture(monkeypatch, architecture)
    random = np.random.default_rng(architecture)
    for longest in (1, longest_in_pairs(3) // 2, longest_in_pairs(3), longest_in_pairs(3) + 1):
        for times in np.full((12, 3), longest), *(naive.awkward_times(random, 12, 3, longest) for _ in range(4)):
            check("gpu", times, naive.random_sequences(random, 5, 12))


def test_the_emulator_catches_pairs_beyond_the_limit(emulator, monkeypatch):
    use_architecture(monkeypatch, 80)
    monkeypatch.setattr(table, "LARGEST_HALF", 2 * LARGEST_HALF_FLOAT)
    with pytest.raises(KernelFaultError, match="too large"):
        Evaluator(Instance(np.full((30, 3), 1500)), "gpu").best_moves([range(30)])
