"""What the kernels of both beams share: choosing the best children, and the tree of the prefixes that were kept.

Jobs are held in slots, which are the lanes of a table. One that every prefix has placed gives its slot up, so the work
shrinks as the sequences grow.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.cpu.simd import Lanes, at, bits, lane, lane_count, lowest_bit, put, set_lane, store
from blockshop.support.compiler import inlined, subroutine

Tree = Any  # a kernel's prefixes, with the fields counts, placed, parents, jobs, slots, table, scores and children

MAX_WIDTH = 2**17
PREFIXES, SLOTS = range(2)

# A child is one int64: its score, then its parent, then its slot.
_SLOT_BITS = 17
_PARENT_BITS = 17
_SCORE_SHIFT = _SLOT_BITS + _PARENT_BITS
_SCORE_LIMIT = 2**29 - 1


@inlined
def put_in_slot(beam: Tree, jobs: NDArray[np.int32], job: int, slot: int) -> None:
    """`jobs` has a row for each job."""
    beam.slots[slot] = job
    for k in range(jobs.shape[1]):
        set_column(beam, jobs, slot, k, jobs[job, k])


@inlined
def set_column(beam: Tree, jobs: NDArray[np.int32], slot: int, column: int, value: int) -> None:
    lanes = lane_count(beam.table)
    set_lane(beam.table, (slot // lanes * jobs.shape[1] + column) * lanes + slot % lanes, value)


@inlined
def note_children(
    beam: Tree, side: int, parent: int, first: int, scores: Lanes, offset: int, cutoff: int, count: int
) -> int:
    """Add a vector's children to the `count` so far, if their job is free and score + offset beats the cutoff."""
    free = ~(beam.placed[side, parent, first // 64] >> (first % 64))
    promising = free & bits(scores < max(-(2**31), min(cutoff - offset, 2**31 - 1)))
    if promising:
        store(beam.scores, 0, scores)
    while promising and first + lowest_bit(promising) < beam.counts[SLOTS]:
        index = lowest_bit(promising)
        promising &= promising - 1
        total = max(-_SCORE_LIMIT, min(offset + lane(beam.scores, index), _SCORE_LIMIT))
        beam.children[count] = total << _SCORE_SHIFT | parent << _SLOT_BITS | first + index
        count += 1
    return count


@inlined
def score_of(child: int) -> int:
    return child >> _SCORE_SHIFT


@inlined
def keep_least(beam: Tree, count: int, width: int) -> int:
    """Leave the best children at the front, and return their number."""
    if count > width:
        select_least(beam.children, count, width)
    return min(count, width)


@subroutine
def select_least(keys: NDArray[np.int64], count: int, kept: int) -> int:
    """Move the `kept` least of `count` distinct keys to the front, and return the next one. Quickselect."""
    low, high = 0, count - 1
    while low < high:
        middle = (low + high) // 2
        pivot = keys[middle]
        keys[middle] = keys[high]
        boundary = low
        for index in range(low, high):
            key = at(keys, index)
            put(keys, index, at(keys, boundary))
            put(keys, boundary, key)
            boundary += key < pivot
        keys[high] = keys[boundary]
        keys[boundary] = pivot
        if boundary <= kept:
            low = boundary + 1
        if boundary >= kept:
            high = boundary - 1
    return keys[kept]


@inlined
def add_to_tree(beam: Tree, level: int, index: int) -> tuple[int, int]:
    """Make a child the prefix of the same index in the next level. Returns its parent and its job."""
    side = level % 2
    parent = beam.children[index] >> _SLOT_BITS & ((1 << _PARENT_BITS) - 1)
    slot = beam.children[index] & ((1 << _SLOT_BITS) - 1)
    job = at(beam.slots, slot)
    for word in range((beam.counts[SLOTS] + 63) // 64):
        beam.placed[1 - side, index, word] = beam.placed[side, parent, word]
    beam.placed[1 - side, index, slot // 64] |= 1 << slot % 64
    beam.parents[level, index] = parent
    beam.jobs[level, index] = job
    return parent, job


@subroutine
def retire_slots(beam: Tree, jobs: NDArray[np.int32], side: int) -> None:
    """Give the slot of each job that all prefixes have placed to the job in the last slot."""
    placed = beam.placed[side]
    for word in range((beam.counts[SLOTS] - 1) // 64, -1, -1):
        common = -1
        prefix = 0
        while common and prefix < beam.counts[PREFIXES]:
            common &= placed[prefix, word]
            prefix += 1
        for slot in range(min(word * 64 + 64, beam.counts[SLOTS]) - 1 if common else -1, word * 64 - 1, -1):
            if common >> slot % 64 & 1:
                beam.counts[SLOTS] -= 1
                last = beam.counts[SLOTS]
                put_in_slot(beam, jobs, at(beam.slots, last), slot)
                for prefix in range(beam.counts[PREFIXES]):
                    is_free = ~placed[prefix, last // 64] >> last % 64 & 1
                    placed[prefix, word] ^= is_free << slot % 64


@inlined
def trace_back(beam: Tree, length: int, prefix: int, sequence: NDArray[np.int32]) -> None:
    """Put the jobs of a prefix of the last level into `sequence`."""
    for level in range(length - 1, -1, -1):
        sequence[level] = beam.jobs[level, prefix]
        prefix = beam.parents[level, prefix]
