"""Insertions and moves for the makespan on any line. Each lane carries a block of its own along one sequence.

To the right of its source a lane holds the head of the sequence without the block, and to the left its tail. All lanes
pass the same job at once, and share the other side of the gap. So nothing is gathered at a gap but the setups to and
from the blocks, and those only once for each family.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu import neighbourhoods
from blockshop.cpu.general.appending import append_behind, gather_setups, lane_type, pair_of, prepend_before
from blockshop.cpu.general.blocks import (
    NO_GAP,
    Blocks,
    append_blocks,
    check_workspace,
    empty_blocks,
    find_block_moves,
    gather_blocks,
)
from blockshop.cpu.neighbourhoods import Moves
from blockshop.cpu.simd import (
    Lanes,
    Vectors,
    at,
    bits,
    column,
    lane,
    load,
    lowest_bit,
    put,
    row,
    select,
    set_lane,
    splat,
    store,
    vector_rows,
    vectors,
)
from blockshop.problem.appending import joined
from blockshop.problem.arithmetic import Row
from blockshop.problem.problem import Problem
from blockshop.problem.tables import Tables
from blockshop.support.compiler import inlined, subroutine

_REGISTERS = 2


class Junctions(NamedTuple):
    """The setups between the lanes' blocks and the other jobs."""

    is_gathered: NDArray[np.int8]  # [family]
    other_job: NDArray[np.int32]  # [0, lane]: the same in all lanes
    before: Vectors  # [family, column]: from that family to the block
    after: Vectors  # [family, column]


class Scanner(NamedTuple):
    """Gap i lies before position i. A tail is followed by its released end (see `prepend_before`)."""

    lanes: int
    m: int
    tables: Tables

    # The sequence.
    jobs: NDArray[np.int32]  # [gap]: the job before it. The end follows the last
    heads: NDArray[Any]  # [gap, slot]
    tails: NDArray[Any]  # [jobs behind the gap, slot]
    length: NDArray[np.int64]  # one number
    known_tails: NDArray[np.int64]  # one number: the tails of up to so many jobs are up to date
    single_head: NDArray[Any]

    # The lanes.
    blocks: Blocks
    junctions: Junctions
    side: Vectors  # [0, slot]: a head or a tail without the block
    side_by_lane: NDArray[Any]  # [slot, lane]: the same memory
    sources: Vectors  # one vector each, to be read or written lane by lane
    targets: Vectors
    makespans: Vectors


def empty_scanner(problem: Problem, block_size: int) -> Scanner:
    """With room for blocks of up to so many jobs."""
    dtype = lane_type(problem)
    check_workspace(problem, 3 * problem.n * len(problem.slots) * dtype.itemsize)  # the times, heads and tails
    tables = problem.tables(dtype)
    width = tables.jobs.shape[1]
    side = vector_rows(tables.jobs, 1, _REGISTERS)
    lanes = side["lanes"].shape[-1]
    heads, tails = np.zeros((2, problem.n + 1, width), dtype)
    heads[0, : tables.m] = tables.first_head
    return Scanner(
        lanes,
        tables.m,
        tables,
        jobs=np.full(problem.n + 2, tables.start, np.int32),
        heads=heads,
        tails=tails,
        length=np.zeros(1, np.int64),
        known_tails=np.zeros(1, np.int64),
        single_head=np.zeros(width, dtype),
        blocks=empty_blocks(tables, block_size, _REGISTERS),
        junctions=Junctions(
            is_gathered=np.zeros(tables.family_count, np.int8),
            other_job=np.zeros((1, lanes), np.int32),
            before=vector_rows(tables.setups, tables.family_count, _REGISTERS),
            after=vector_rows(tables.setups, tables.family_count, _REGISTERS),
        ),
        side=side,
        side_by_lane=side["lanes"][0],
        sources=vectors(1, dtype, _REGISTERS),
        targets=vectors(1, dtype, _REGISTERS),
        makespans=vectors(1, dtype, _REGISTERS),
    )


@neighbourhoods.set_sequence.register(Scanner)
def set_sequence(work: Scanner, sequence: NDArray[np.int32], length: int) -> int:
    """The heads before the first change still hold, and so do the tails behind the last."""
    jobs, old_length = work.jobs, at(work.length, 0)
    first = behind = 0
    while first < min(length, old_length) and at(sequence, first) == at(jobs, first + 1):
        first += 1
    most_behind = min(length, at(work.known_tails, 0))
    while behind < most_behind and at(sequence, length - 1 - behind) == at(jobs, old_length - behind):
        behind += 1
    put(work.known_tails, 0, behind)
    put(work.length, 0, length)

    for gap in range(first, length):
        put(jobs, gap + 1, at(sequence, gap))
        append_behind(work.tables, row(work.heads, gap), at(jobs, gap), at(jobs, gap + 1), row(work.heads, gap + 1))
    put(jobs, length + 1, work.tables.end)
    return at(row(work.heads, length), work.m - 1)


@subroutine
def need_tails(work: Scanner, length: int) -> None:
    for behind in range(at(work.known_tails, 0), length):
        job, after = at(work.jobs, length - behind), at(work.jobs, length - behind + 1)
        prepend_before(work.tables, row(work.tails, behind), job, after, row(work.tails, behind + 1))
    put(work.known_tails, 0, length)


@neighbourhoods.best_position.register(Scanner)
def best_position(work: Scanner, length: int, job: int) -> tuple[int, int]:
    tables, head = work.tables, work.single_head
    need_tails(work, length)
    best = 0
    best_makespan = 2**63 - 1
    for gap in range(length + 1):
        append_behind(tables, row(work.heads, gap), at(work.jobs, gap), job, head)
        setups = row(tables.setups, pair_of(tables, job, at(work.jobs, gap + 1)))
        tail = row(work.tails, length - gap)
        makespan = joined(tables, head, setups, tail, at(tail, work.m))
        if makespan < best_makespan:
            best = gap
            best_makespan = makespan
    return best, best_makespan


@neighbourhoods.find_moves.register(Scanner)
def find_moves(work: Scanner, length: int, moves: Moves, count: int, below: int) -> None:
    find_block_moves(work, length, moves.size, moves, count, below)


@find_block_moves.register(Scanner)
def scan_both_ways(work: Scanner, length: int, size: int, moves: Moves, count: int, below: int) -> None:
    need_tails(work, length)
    store(work.sources, 0, length)  # a lane that is not in use never starts
    lowest = highest = at(moves.sources, 0)
    for index in range(count):
        source = at(moves.sources, index)
        set_lane(work.sources, index, source)
        lowest = min(lowest, source)
        highest = max(highest, source)
        for member in range(size):
            put(row(work.blocks.jobs, member), index, at(work.jobs, source + member + 1))
    gather_blocks(work.blocks, size)
    for family in range(work.tables.family_count):
        put(work.junctions.is_gathered, family, False)

    makespan = at(row(work.heads, length), work.m - 1)
    store(work.makespans, 0, max(makespan + below, 0))
    store(work.targets, 0, NO_GAP)
    scan_right(work, length, size, lowest)
    scan_left(work, length, size, highest)
    for index in range(count):
        target = lane(work.targets, index)
        put(moves.targets, index, target)
        put(moves.changes, index, 0 if target == NO_GAP else lane(work.makespans, index) - makespan)


@inlined
def scan_right(work: Scanner, length: int, size: int, lowest: int) -> None:
    """A lane starts with the first job behind its block, and until then holds nothing of use."""
    tables, jobs, heads, sources = work.tables, work.jobs, row(work.side, 0), load(work.sources, 0)
    for gap in range(lowest + size + 1, length + 1):
        job, source = at(jobs, gap), gap - size - 1
        append_behind(tables, heads, at(jobs, gap - 1), job, heads)
        starting = bits(sources == source)
        while starting:
            own_head = column(work.side_by_lane, lowest_bit(starting), None)
            append_behind(tables, row(work.heads, source), at(jobs, source), job, own_head)
            starting &= starting - 1
        makespans = try_blocks(work, size, heads, job, at(jobs, gap + 1), row(work.tails, length - gap))
        keep_where(work, (sources <= source) & (makespans < load(work.makespans, 0)), makespans, gap - size)


@inlined
def scan_left(work: Scanner, length: int, size: int, highest: int) -> None:
    """The same from the back. Each gap is lower than all that were tried before, and so wins a tie."""
    tables, jobs, tails, sources = work.tables, work.jobs, row(work.side, 0), load(work.sources, 0)
    for gap in range(highest - 1, -1, -1):
        job, end = at(jobs, gap + 1), gap + 1 + size
        prepend_before(tables, tails, job, at(jobs, gap + 2), tails)
        starting = bits(sources == gap + 1)
        while starting:
            own_tail = column(work.side_by_lane, lowest_bit(starting), None)
            prepend_before(tables, row(work.tails, length - end), job, at(jobs, end + 1), own_tail)
            starting &= starting - 1
        makespans = try_blocks(work, size, row(work.heads, gap), at(jobs, gap), job, tails)
        best = load(work.makespans, 0)
        is_better = (makespans < best) | ((makespans == best) & (load(work.targets, 0) != NO_GAP))
        keep_where(work, (sources > gap) & is_better, makespans, gap)


@inlined
def try_blocks(work: Scanner, size: int, head: Row, before: int, after: int, tail: Row) -> Lanes:
    """The makespans with the blocks between two jobs, given the head of the one and the tail of the other."""
    append_blocks(work.blocks, size, head, row(work.junctions.before, family_with_junctions(work, size, before)))
    setups = row(work.junctions.after, family_with_junctions(work, size, after))
    return joined(work.tables, row(work.blocks.head, 0), setups, tail, splat(work.side, 0) + load(tail, work.m))


@inlined
def family_with_junctions(work: Scanner, size: int, job: int) -> int:
    family = at(work.tables.families, job)
    if not at(work.junctions.is_gathered, family):
        gather_junctions(work.junctions, work.blocks, size, job, family)
    return family


@subroutine
def gather_junctions(junctions: Junctions, blocks: Blocks, size: int, job: int, family: int) -> None:
    other_job = row(junctions.other_job, 0)
    for index in range(junctions.other_job.size):
        put(other_job, index, job)
    gather_setups(blocks.gatherer, other_job, row(blocks.jobs, 0), row(junctions.before, family))
    gather_setups(blocks.gatherer, row(blocks.jobs, size - 1), other_job, row(junctions.after, family))
    put(junctions.is_gathered, family, True)


@inlined
def keep_where(work: Scanner, is_better: Lanes, makespans: Lanes, target: int) -> None:
    store(work.makespans, 0, select(is_better, makespans, load(work.makespans, 0)))
    store(work.targets, 0, select(is_better, target, load(work.targets, 0)))
