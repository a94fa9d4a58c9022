"""The loop that appends a job on any line, with its tail and its tangent. Python, the CPU and the GPU all run it.

`slots` is any record with the fields `m`, `links`, `waits` and `setup_columns` of `Tables`. `setups` is the row of the
setups between two jobs, `times` a job's time in each slot, and `terms` its RELEASE, WEIGHT and ORIGIN.

What a suffix adds to the makespan is known exactly from its *tail* (Taillard, 1990). What it adds to a sum is bounded
from below by its *tangent*: each later completion is a maximum of terms "an entry of the head plus a constant", so the
cost of a suffix is convex in the head before it. The tangent's slope in a slot is the weight of the later jobs, among
those past their origin, whose critical paths cross the gap there. One pass from the back gives all slopes: it is
reverse-mode differentiation of the recurrence.

Waiting limits add a second pass to each of the three, in the opposite direction. Heads and tails stay exact.
"""

from typing import Any, NamedTuple

from blockshop.problem.arithmetic import Row, Time, add, in_lanes_of, load, maximum, select, store
from blockshop.problem.recurrence import BLOCKING, BUFFERED, SHARED, join, linked_step, step
from blockshop.support.compiler import inlined

RELEASE, WEIGHT, ORIGIN = range(3)  # a job's terms
TERMS = 3

BEFORE, AFTER = range(2)  # `waits[2 * slot + side]` limits the wait before and after the station of that slot
NO_STATION = -1  # in `waits`, for the further slots of a station and those of a buffer
_HELD = -1  # in `entries`, for a slot that a waiting limit has made free later


class Passage(NamedTuple):
    """A job's way through the line, as `append_job` has found it."""

    terms: Row
    head: Row  # before it
    setups: Row
    entries: Row


@inlined
def with_setup(row: Row, setups: Row, columns: Row, k: int) -> Time:
    """A slot's entry in a head or a tail, and its setup."""
    if columns is None:
        return add(load(row, k), load(setups, k))
    return add(load(row, k), load(setups, load(columns, k)))


@inlined
def append_job(
    slots: Any, head: Row, setups: Row, times: Row, terms: Row, new_head: Row, entries: Row, rates: Row
) -> Time:
    """Append a job to a head, which may be the new one too, and return what the job adds to a sum.

    `entries` gets the moments at which the job goes on from each slot, as `differentiate` needs them. With `rates`,
    each tick of the new head costs so much more. Under waiting limits there must be a `new_head`.
    """
    last = slots.m - 1
    moment = maximum(with_setup(head, setups, slots.setup_columns, 0), load(terms, RELEASE))
    cost = in_lanes_of(moment, 0)
    for k in range(last):
        next_is_free = in_lanes_of(moment, with_setup(head, setups, slots.setup_columns, k + 1))
        moment, is_free = linked_step(load(slots.links, k), moment, load(times, k), next_is_free)
        store(new_head, k, is_free)
        store(entries, k, moment)
        cost += is_free * load(rates, k)
    completion = step(moment, load(times, last), moment)
    store(new_head, last, completion)
    store(entries, last, completion)
    cost += _hold_back(slots, slots.waits, times, new_head, entries, rates)
    return cost + completion * load(rates, last) + cost_of_job(terms, completion)


@inlined
def _hold_back(slots: Any, waits: Row, times: Row, head: Row, entries: Row, rates: Row) -> Time:
    """From the back, let the job just appended finish late enough for each limit. Returns what that costs at `rates`.

    Its completion stays. The slot before a station blocks (see `slots.py`), so its head is when the job enters that.
    """
    finish = cost = in_lanes_of(load(head, 0), 0)
    if waits is None:
        return cost
    for k in range(slots.m - 2, -1, -1):
        if load(slots.links, k) != SHARED:
            unlimited = load(head, k)
            is_free = maximum(unlimited, finish - load(times, k + 1))
            store(head, k, is_free)
            _mark_held(entries, k, is_free > unlimited)
            cost += (is_free - unlimited) * load(rates, k)
            limit = load(waits, 2 * (k + 1) + BEFORE)
            if limit != NO_STATION:
                finish = maximum(is_free - limit, 0)
    return cost


@inlined
def _mark_held(entries: Row, k: int, is_held: Any) -> None:
    if entries is not None:
        store(entries, k, select(is_held, _HELD, load(entries, k)))


@inlined
def cost_of_job(terms: Row, completion: Time) -> Time:
    """What a job adds to a sum."""
    return load(terms, WEIGHT) * maximum(completion - load(terms, ORIGIN), 0)


@inlined
def prepend_job(slots: Any, mirrored_links: Row, times: Row, setups: Row, tail: Row, new_tail: Row) -> Time:
    """Put a job and the setups behind it before a tail. Returns how long it is from the job's entry until the end."""
    span = with_setup(tail, setups, slots.setup_columns, slots.m - 1)
    for k in range(slots.m - 1, 0, -1):
        blocked_span = with_setup(tail, setups, slots.setup_columns, k - 1)
        span, slot_span = linked_step(load(mirrored_links, k), span, load(times, k), blocked_span)
        store(new_tail, k, slot_span)
    span = step(span, load(times, 0), span)
    store(new_tail, 0, span)
    _lengthen_tail(slots, slots.waits, times, new_tail)
    return span


@inlined
def _lengthen_tail(slots: Any, waits: Row, times: Row, tail: Row) -> None:
    """The mirror image of `_hold_back`: a slot that is free late holds the job back on the stations before it."""
    if waits is None:
        return
    span = in_lanes_of(load(tail, 0), 0)
    for k in range(slots.m - 1):
        limit = load(waits, 2 * k + AFTER)
        if limit != NO_STATION:
            span = maximum(load(tail, k) - load(times, k) - limit, 0)
        store(tail, k + 1, maximum(load(tail, k + 1), span))


@inlined
def joined(slots: Any, head: Row, setups: Row, tail: Row, released_end: Time) -> Time:
    """The makespan of a prefix, these setups and a suffix, whose releases let it end no sooner than `released_end`."""
    makespan = released_end
    for k in range(slots.m):
        makespan = join(makespan, with_setup(head, setups, slots.setup_columns, k), load(tail, k))
    return makespan


@inlined
def differentiate(slots: Any, passage: Passage, later_slopes: Row, slopes: Row) -> Time:
    """The slopes before a job, from its own weight and those behind it. Returns their product with the head before it.

    Weight flows back along the job from its completion, and turns off to the job ahead wherever the job had to wait.
    """
    terms, head, setups, entries = passage
    last = slots.m - 1
    own_slopes = _slopes_without_holding(slots, slots.waits, entries, later_slopes, slopes)
    flow = load(own_slopes, last) + select(load(entries, last) >= load(terms, ORIGIN), load(terms, WEIGHT), 0)
    product = in_lanes_of(flow, 0)
    for k in range(last - 1, -1, -1):
        link = load(slots.links, k)
        later = load(own_slopes, k)
        next_is_free = with_setup(head, setups, slots.setup_columns, k + 1)
        if link == BLOCKING:
            flow += later
        slope = select(load(entries, k) <= next_is_free, flow, 0)
        flow -= slope
        if link == BUFFERED:
            flow += later
        elif link == SHARED:
            slope += later
        store(slopes, k + 1, slope)
        product += slope * next_is_free
    first_is_free = with_setup(head, setups, slots.setup_columns, 0)
    slope = select(first_is_free >= load(terms, RELEASE), flow, 0)
    store(slopes, 0, slope)
    return product + slope * first_is_free


@inlined
def _slopes_without_holding(slots: Any, waits: Row, entries: Row, later_slopes: Row, room: Row) -> Row:
    """The reverse of `_hold_back`: the weight of a slot that was held goes to the entry into the next station."""
    if waits is None:
        return later_slopes
    carried = in_lanes_of(load(later_slopes, 0), 0)
    for k in range(slots.m - 1):
        weight = load(later_slopes, k)
        if load(waits, 2 * (k + 1) + BEFORE) != NO_STATION:
            weight += carried
            carried = in_lanes_of(carried, 0)
        held = select(load(entries, k) == _HELD, weight, 0)
        carried += held
        store(room, k, weight - held)
    store(room, slots.m - 1, load(later_slopes, slots.m - 1))
    return room


@inlined
def tangent_at(slots: Any, head: Row, setups: Row, slopes: Row, intercept: Time) -> Time:
    value = intercept
    for k in range(slots.m):
        value += load(slopes, k) * with_setup(head, setups, slots.setup_columns, k)
    return value
