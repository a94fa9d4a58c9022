"""Random changes that take the candidate away from a local optimum. Each has a kind and a strength."""

from blockshop.rules.editing import move_job, remove_job, swap_jobs, swap_segments
from blockshop.rules.randomness import below
from blockshop.rules.requests import Rows, Run
from blockshop.support.compiler import subroutine

INSERT = 0  # so many jobs each move to a random position
SWAP = 1  # so many pairs of jobs change places
ADJACENT = 2  # so many jobs change places with their successor
BLOCK = 3  # a block of so many jobs moves to a random position
REBUILD = 4  # so many jobs are removed. The search then puts each back at its best position


@subroutine
def perturb(run: Run, rows: Rows, kind: int, strength: int) -> None:
    if run.jobs == 1:
        return
    if kind == BLOCK:
        move_random_block(run, rows, min(strength, run.jobs - 1))
    elif kind == REBUILD:
        for _ in range(min(strength, run.jobs - 1)):
            remove_job(run, rows, below(run, run.length))
    else:
        for _ in range(strength):
            make_random_move(run, rows, kind)


@subroutine
def make_random_move(run: Run, rows: Rows, kind: int) -> None:
    if kind == ADJACENT:
        first = below(run, run.jobs - 1)
        swap_jobs(rows, first, first + 1)
        return
    source, target = two_positions(run, run.jobs)
    if kind == SWAP:
        swap_jobs(rows, source, target)
    else:
        move_job(rows, source, target)


@subroutine
def move_random_block(run: Run, rows: Rows, size: int) -> None:
    source, target = two_positions(run, run.jobs - size + 1)
    middle = source + size if source < target else source
    swap_segments(rows, min(source, target), middle, max(source, target) + size)


@subroutine
def two_positions(run: Run, limit: int) -> tuple[int, int]:
    """Two different ones, below a limit."""
    first = below(run, limit)
    second = below(run, limit - 1)
    return first, second + (second >= first)
