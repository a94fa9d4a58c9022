"""What every kernel that runs replications has in common: their state, and how far one launch takes them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import cuda
from numpy.typing import NDArray

from blockshop.gpu.intrinsics import at, record_at
from blockshop.rules.requests import Rows, Run, awaits_answer
from blockshop.support.compiler import inlined

_REQUEST_STEPS = 32  # what a request costs besides its scan, in positions

# A block's *notes* on where it stands. Thread 0 writes them to shared memory, so they take no registers from a scan.
REPLICATION = 0
UNCHANGED = 1  # at most so many jobs, from either end of the candidate, stand as they did at the last request
_LENGTH = 2  # of the candidate at the last request
_TURN, _STEPS_LEFT, _PAUSE_BELOW = range(3, 6)
NOTES = 6

Notes = NDArray[np.int64]


class Slice(NamedTuple):
    advance: Callable[[Run, Rows], bool]
    state: np.dtype[Any]  # of a run
    runs: NDArray[np.int64]  # [replication, word]
    rows: NDArray[np.int32]  # [replication, row, position]
    problems: NDArray[np.int32]  # [replication]
    active: NDArray[np.int32]  # the replications to advance
    steps: int  # how far, in positions
    pauses_at_best: int


@inlined
def run_of(work: Slice, notes: Notes) -> Run:
    return record_at(at(work.runs, notes[REPLICATION]), work.state)


@inlined
def begin_turn(work: Slice, notes: Notes, turn: int) -> None:
    """A block takes its share of the active replications in turn. Its first turn is its own number."""
    notes[_TURN] = turn
    notes[REPLICATION] = at(work.active, turn)
    notes[_LENGTH] = 0
    notes[_STEPS_LEFT] = work.steps
    notes[_PAUSE_BELOW] = run_of(work, notes).best_cost if work.pauses_at_best else 0


@inlined
def next_request(work: Slice, notes: Notes) -> bool:
    """Advance until a replication has a request. False once the block's last slice has ended."""
    while not advance_within_slice(work, notes):
        turn = notes[_TURN] + cuda.gridDim.x
        if turn >= len(work.active):
            return False
        begin_turn(work, notes, turn)
    length = run_of(work, notes).length
    notes[UNCHANGED] = min(notes[_LENGTH], length)
    notes[_LENGTH] = length
    return True


@inlined
def charge(notes: Notes, steps: int) -> None:
    """Count work beyond the one scan that each request is taken to cost."""
    notes[_STEPS_LEFT] -= steps


@inlined
def advance_within_slice(work: Slice, notes: Notes) -> bool:
    run = run_of(work, notes)
    if notes[_STEPS_LEFT] <= 0 or run.best_cost < notes[_PAUSE_BELOW]:
        return False
    notes[_STEPS_LEFT] -= run.length + _REQUEST_STEPS
    return awaits_answer(run) or work.advance(run, at(work.rows, notes[REPLICATION]))
