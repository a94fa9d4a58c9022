"""The loop that appends a job, with its tail and its tangent, and setups that are kept by station, on each back end."""

from typing import Any, NamedTuple

import numpy as np
import pytest

from blockshop import Instance, solve
from blockshop.evaluator import choice
from blockshop.problem import reference, tables
from blockshop.problem.appending import Passage, append_job, differentiate, joined, prepend_job, tangent_at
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


class OneJob(NamedTuple):
    times: Any
    terms: Any
    links: Any
    mirrored_links: Any
    head: Any  # before the job
    later_head: Any  # by one tick
    later_slopes: Any
    results: Any


def test_a_device_compiles_the_tail_and_the_tangent(gpu):
    from numba import cuda

    from blockshop.gpu.general.tables import Layout
    from blockshop.gpu.intrinsics import new_row

    def price_last_job(work, slots):
        if cuda.threadIdx.x:
            return
        layout = Layout(slots, work.links, None)
        entries, tail, slopes = new_row(work.times, slots), new_row(work.times, slots), new_row(work.times, slots)
        for k in range(slots):
            tail[k] = 0
        prepend_job(layout, work.mirrored_links, work.times, None, tail, tail)
        work.results[0] = joined(layout, work.head, None, tail, work.head[0])
        cost = append_job(layout, work.head, None, work.times, work.terms, None, entries, None)
        product = differentiate(layout, Passage(work.terms, work.head, None, entries), work.later_slopes, slopes)
        work.results[1] = cost
        work.results[2] = tangent_at(layout, work.later_head, None, slopes, cost - product)

    instance = Instance([[4, 9, 2], [3, 8, 5], [1, 2, 7]], capacities=[1, 2, 1], weights=[1, 1, 3])
    found = Problem.of(instance, "flowtime", frozen=[0, 1]).tables()
    job, zeros = found.jobs[0], np.zeros(4, np.int64)
    head = found.first_head
    work = OneJob(job[:4], job[4:8], found.links, found.mirrored_links, head, head + 1, zeros, zeros.copy())
    device = choice.gpu()
    with device.in_use():
        uploaded = device.upload_record(work)
        device.launch(price_last_job, 1, uploaded, 4)
        results = device.download(uploaded.results)
    makespan = reference.makespan(instance, range(3))
    assert results[:3].tolist() == [makespan, 3 * makespan, 3 * (makespan + 1)]
