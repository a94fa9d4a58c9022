"""Changes to the candidate, and keeping it as the current or the best sequence."""

from blockshop.rules.requests import BEST, CANDIDATE, CURRENT, JOB_SWAP, REMOVED, Exchange, Rows, Run, end_of
from blockshop.support.compiler import inlined, outlined, subroutine


@subroutine
def copy_row(rows: Rows, source: int, target: int, length: int) -> None:
    for position in range(length):
        rows[target, position] = rows[source, position]


@subroutine
def move_job(rows: Rows, source: int, target: int) -> None:
    """Take the job at `source` out, and put it back so that it stands at `target`."""
    job = rows[CANDIDATE, source]
    for position in range(source, target):
        rows[CANDIDATE, position] = rows[CANDIDATE, position + 1]
    for position in range(source, target, -1):
        rows[CANDIDATE, position] = rows[CANDIDATE, position - 1]
    rows[CANDIDATE, target] = job


@inlined
def swap_jobs(rows: Rows, first: int, second: int) -> None:
    rows[CANDIDATE, first], rows[CANDIDATE, second] = rows[CANDIDATE, second], rows[CANDIDATE, first]


@outlined
def reverse(rows: Rows, first: int, end: int) -> None:
    for offset in range((end - first) // 2):
        swap_jobs(rows, first + offset, end - 1 - offset)


@subroutine
def swap_segments(rows: Rows, first: int, middle: int, end: int) -> None:
    """Let the jobs from `first` to `middle` and those from `middle` to `end` change places."""
    reverse(rows, first, middle)
    reverse(rows, middle, end)
    reverse(rows, first, end)


@subroutine
def exchange_segments(rows: Rows, exchange: Exchange) -> None:
    between_start = exchange.start + exchange.left
    right_start = between_start + exchange.between
    reverse(rows, exchange.start, between_start)
    reverse(rows, between_start, right_start)
    reverse(rows, right_start, end_of(exchange))
    reverse(rows, exchange.start, end_of(exchange))


@subroutine
def make_move(run: Run, rows: Rows) -> None:
    """Make the move that the driver has answered with."""
    if run.neighbourhood == JOB_SWAP:
        swap_jobs(rows, run.source, run.target)
    elif run.size == 1:
        move_job(rows, run.source, run.target)
    elif run.source < run.target:
        swap_segments(rows, run.source, run.source + run.size, run.target + run.size)
    else:
        swap_segments(rows, run.target, run.source, run.source + run.size)
    run.cost += run.change


@subroutine
def insert_job(run: Run, rows: Rows, position: int) -> None:
    """Put the next of the removed jobs back."""
    rows[CANDIDATE, run.length] = rows[REMOVED, run.placed]
    move_job(rows, run.length, position)
    run.length += 1
    run.placed += 1


@subroutine
def remove_job(run: Run, rows: Rows, position: int) -> None:
    """Take a job out. It waits behind those that were removed before it, none of which is back yet."""
    rows[REMOVED, run.jobs - run.length] = rows[CANDIDATE, position]
    run.length -= 1
    run.placed = 0
    move_job(rows, position, run.length)


@inlined
def accept(run: Run, rows: Rows) -> None:
    """Make the candidate the current sequence, and the best if it is."""
    run.current_cost = run.cost
    copy_row(rows, CANDIDATE, CURRENT, run.jobs)
    if run.cost < run.best_cost:
        run.best_cost = run.cost
        run.best_iteration = run.iterations
        copy_row(rows, CANDIDATE, BEST, run.jobs)


@subroutine
def is_back_at_current(run: Run, rows: Rows) -> bool:
    """Most steps lead back to the current sequence, where there is nothing more to find."""
    if run.cost != run.current_cost:
        return False
    differences = 0
    for position in range(run.jobs):
        differences += rows[CANDIDATE, position] != rows[CURRENT, position]
    return differences == 0
