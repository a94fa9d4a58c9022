"""The inner loops of insertion moves on a blocking line, in which each lane carries a job of its own along a sequence.

A lane holds the head of its sequence without that job. It appends the next job, then its own, and joins the result
with the tail. Most gaps are no good, and a lower bound shows that at half the cost: the own job takes two machines in
one step, so that it is blocked, and joined with the tail, only behind every second machine.

A `head` is a row of vectors, and blocks nothing in its entry after the last machine. `times` and `tail` are rows that
`spread` reads, the same in all lanes or not. The tail's machines are in mirrored order. Where `appends` is not None,
it is a mask of the lanes that append the job.
"""

from typing import Any

from blockshop.cpu.simd import Lanes, largest, load, select, splat, spread, store, store_where
from blockshop.problem.recurrence import join, step
from blockshop.support.compiler import inlined

Row = Any  # see `simd.row`
Pair = tuple[Any, Any]  # something for each of two jobs


@inlined
def append_job(m: int, head: Row, into: Row, times: Row, appends: Lanes | None) -> None:
    """Write the head with one more job into another row, or into the same."""
    departure = load(head, 0)
    for k in range(m):
        departure = step(departure, spread(head, times, k), load(head, k + 1))
        store(into, k, select(appends, departure, load(head, k)))


@inlined
def try_own_job(m: int, head: Row, own_times: Row, tail: Row) -> Lanes:
    """The makespan of a head, the lane's own job and a tail. Here the head too may be any row that `spread` reads."""
    like = own_times
    departure = spread(like, head, 0)
    makespan = splat(like, -largest(like) - 1)
    for k in range(m - 1):
        departure = step(departure, load(own_times, k), spread(like, head, k + 1))
        makespan = join(makespan, departure, spread(like, tail, m - 1 - k))
    return join(makespan, last_step(like, departure, load(own_times, m - 1)), spread(like, tail, 0))


@inlined
def bound_own_job(m: int, head: Row, own_pairs: Row, tail: Row) -> Lanes:
    """A lower bound on the same, at half the cost."""
    like = own_pairs
    departure = spread(like, head, 0)
    bound = splat(like, -largest(like) - 1)
    pairs = (m - 1) // 2
    for pair in range(pairs):
        departure = step(departure, load(own_pairs, pair), spread(like, head, 2 * pair + 2))
        bound = join(bound, departure, spread(like, tail, m - 2 - 2 * pair))
    return join(bound, last_step(like, departure, load(own_pairs, pairs)), spread(like, tail, 0))


@inlined
def last_step(head: Row, entry: Lanes, time: Lanes) -> Lanes:
    """Nothing blocks the last machine. Given the lowest moment that there is, the compiler drops the maximum."""
    return step(entry, time, splat(head, -largest(head) - 1))


@inlined
def sum_in_pairs(m: int, own_times: Row, own_pairs: Row) -> None:
    """The own job's times over two machines each, for `append_and_bound`."""
    for pair in range(m // 2):
        store(own_pairs, pair, load(own_times, 2 * pair) + load(own_times, 2 * pair + 1))
    if m % 2:
        store(own_pairs, m // 2, load(own_times, m - 1))


@inlined
def append_and_bound(m: int, head: Row, times: Row, own_pairs: Row, tail: Row, appends: Lanes | None) -> Lanes:
    """Append a job, and return a lower bound on what `try_own_job` then gives. The own job runs a machine behind."""
    departure = append_on(head, times, 0, load(head, 0), appends)
    own_departure = departure
    bound = splat(head, -largest(head) - 1)
    pairs = (m - 1) // 2
    for pair in range(pairs):
        departure = append_on(head, times, 2 * pair + 1, departure, appends)
        departure = append_on(head, times, 2 * pair + 2, departure, appends)
        own_departure = step(own_departure, load(own_pairs, pair), departure)
        bound = join(bound, own_departure, spread(head, tail, m - 2 - 2 * pair))
    if m % 2 == 0:
        append_on(head, times, m - 1, departure, appends)
    return join(bound, last_step(head, own_departure, load(own_pairs, pairs)), spread(head, tail, 0))


@inlined
def append_two_and_bound(m: int, head: Row, into: Row, times: Pair, own_pairs: Row, tails: Pair) -> tuple[Lanes, Lanes]:
    """The same for two jobs in all lanes, with half the loads and stores. The second runs a machine behind the first.

    It may take the first job through one machine more than there are, which must take no time and block nothing.
    """
    own_first = step(load(head, 0), spread(head, times[0], 0), load(head, 1))
    first = step(own_first, spread(head, times[0], 1), load(head, 2))
    own_second = second = step(own_first, spread(head, times[1], 0), first)
    store(into, 0, second)
    first_bound = second_bound = splat(head, -largest(head) - 1)
    pairs = (m - 1) // 2
    for pair in range(pairs):
        k = 2 * pair + 1
        first = step(first, spread(head, times[0], k + 1), load(head, k + 2))
        second = step(second, spread(head, times[1], k), first)
        store(into, k, second)
        own_first = step(own_first, load(own_pairs, pair), first)
        first_bound = join(first_bound, own_first, spread(head, tails[0], m - 1 - k))

        first = step(first, spread(head, times[0], k + 2), load(head, k + 3))
        second = step(second, spread(head, times[1], k + 1), first)
        store(into, k + 1, second)
        own_second = step(own_second, load(own_pairs, pair), second)
        second_bound = join(second_bound, own_second, spread(head, tails[1], m - 1 - k))
    if m % 2 == 0:
        store(into, m - 1, last_step(head, second, spread(head, times[1], m - 1)))
    return (
        join(first_bound, last_step(head, own_first, load(own_pairs, pairs)), spread(head, tails[0], 0)),
        join(second_bound, last_step(head, own_second, load(own_pairs, pairs)), spread(head, tails[1], 0)),
    )


@inlined
def append_two_and_try(
    m: int, head: Row, into: Pair, times: Pair, appends: Pair, own_times: Row, tails: Pair
) -> tuple[Lanes, Lanes]:
    """Append two jobs, and return what `try_own_job` gives behind each. Moments must not be negative.

    Each of the four jobs runs a machine behind the one that it follows, so no head is read back from memory. The rows
    end in two entries that block nothing. With None for the own times and the tails, it only appends.
    """
    ahead = load(head, 1)
    first = step(load(head, 0), spread(head, times[0], 0), ahead)
    after_first = second = own_first = select(appends[0], first, load(head, 0))
    store(into[0], 0, after_first)
    own_second = first_span = second_span = splat(head, 0)
    own_time = 0 * load(own_times, 0)
    for k in range(m):
        next_ahead = load(head, k + 2)
        first = step(first, spread(head, times[0], k + 1), next_ahead)
        next_after_first = select(appends[0], first, ahead)
        store(into[0], k + 1, next_after_first)
        second = step(second, spread(head, times[1], k), next_after_first)
        after_second = select(appends[1], second, after_first)
        store(into[1], k, after_second)

        own_second = step(own_second, own_time, after_second)
        second_span = join(second_span, own_second, load(tails[1], m - k))
        own_time = load(own_times, k)
        own_first = step(own_first, own_time, next_after_first)
        first_span = join(first_span, own_first, load(tails[0], m - 1 - k))
        ahead, after_first = next_ahead, next_after_first
    return first_span, join(second_span, last_step(head, own_second, own_time), load(tails[1], 0))


@inlined
def append_on(head: Row, times: Row, k: int, entry: Lanes, appends: Lanes | None) -> Lanes:
    departure = step(entry, spread(head, times, k), load(head, k + 1))
    store_where(head, k, departure, appends)
    return departure
