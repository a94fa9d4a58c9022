"""What the suffixes of the lanes' sequences cost: by their tails for the makespan, and by their tangents for a sum."""

from typing import NamedTuple

from blockshop.cpu.general import lanes
from blockshop.cpu.general.lanes import Sequences, lane_costs
from blockshop.cpu.simd import Lanes, Vectors, load, rest_of, row, store
from blockshop.problem.appending import RELEASE, Passage, differentiate, joined, prepend_job, tangent_at
from blockshop.problem.arithmetic import Row
from blockshop.problem.recurrence import join
from blockshop.support.compiler import inlined


class Tails(NamedTuple):
    is_exact: int
    tails: Vectors  # [gap, slot]: from when the slot is ready for the job after the gap, until the end
    released_ends: Vectors  # [gap]: how soon the jobs after it can end at best, given their releases


@lanes.fill_suffixes.register(Tails)
def fill_tails(suffixes: Tails, work: Sequences, length: int) -> None:
    m = work.m
    for k in range(m):
        store(row(suffixes.tails, length), k, 0)
    store(suffixes.released_ends, length, 0)
    for gap in range(length - 1, -1, -1):
        job = row(work.job_rows, gap)
        behind, tail = row(suffixes.tails, gap + 1), row(suffixes.tails, gap)
        span = prepend_job(work.tables, work.tables.mirrored_links, job, row(work.setups, gap + 1), behind, tail)
        store(suffixes.released_ends, gap, join(load(suffixes.released_ends, gap + 1), load(job, m + RELEASE), span))


@lanes.bound_with_suffix.register(Tails)
def makespan_with_suffix(suffixes: Tails, work: Sequences, gap: int, cost: Lanes, head: Row, setups: Row) -> Lanes:
    return joined(work.tables, head, setups, row(suffixes.tails, gap), load(suffixes.released_ends, gap))


class Slopes(NamedTuple):
    is_exact: int
    slopes: Vectors  # [gap, slot]
    intercepts: Vectors  # [gap]: the tangent's value for a head of zeros


@lanes.fill_suffixes.register(Slopes)
def fill_tangents(suffixes: Slopes, work: Sequences, length: int) -> None:
    for k in range(work.m):
        store(row(suffixes.slopes, length), k, work.tables.makespan_weight if k == work.m - 1 else 0)
    store(suffixes.intercepts, length, 0)
    total = lane_costs(work, length)
    for gap in range(length - 1, -1, -1):
        at_present_head = fill_slopes(suffixes, work, gap, work.entries)
        store(suffixes.intercepts, gap, total - load(work.costs_before, gap) - at_present_head)


@inlined
def fill_slopes(suffixes: Slopes, work: Sequences, gap: int, all_entries: Vectors | None) -> Lanes:
    terms = rest_of(row(work.job_rows, gap), work.m)
    entries = row(work.heads, gap + 1) if all_entries is None else row(all_entries, gap)
    passage = Passage(terms, row(work.heads, gap), row(work.setups, gap), entries)
    return differentiate(work.tables, passage, row(suffixes.slopes, gap + 1), row(suffixes.slopes, gap))


@lanes.bound_with_suffix.register(Slopes)
def bound_by_tangent(suffixes: Slopes, work: Sequences, gap: int, cost: Lanes, head: Row, setups: Row) -> Lanes:
    return tangent_at(work.tables, head, setups, row(suffixes.slopes, gap), cost + load(suffixes.intercepts, gap))
