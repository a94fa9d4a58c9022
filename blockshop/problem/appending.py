"""The loop that appends a job on any line, with its tail and its tangent. Python, the CPU and the GPU all run it.

`slots` is any record with the fields `m`, `links` and `setup_columns` of `Tables`. `setups` is the row of the setups
between two jobs, `times` a job's time in each slot, and `terms` its RELEASE, WEIGHT and ORIGIN.

What a suffix adds to the makespan is known exactly from its *tail* (Taillard, 1990). What it adds to a sum is bounded
from below by its *tangent*: each later completion is a maximum of terms "an entry of the head plus a constant", so the
cost of a suffix is convex in the head before it. The tangent's slope in a slot is the weight of the later jobs, among
those past their origin, whose critical paths cross the gap there. One pass from the back gives all slopes: it is
reverse-mode differentiation of the recurrence.
"""

from typing import Any, NamedTuple

from blockshop.problem.arithmetic import Row, Time, add, in_lanes_of, load, maximum, select, store
from blockshop.problem.recurrence import BLOCKING, BUFFERED, SHARED, join, linked_step, step
from blockshop.support.compiler import inlined

RELEASE, WEIGHT, ORIGIN = range(3)  # a job's terms
TERMS = 3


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

    `entries` gets the moments at which the job goes on from each slot. With `rates`, each tick of the new head costs so
    much more.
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
    return cost + completion * load(rates, last) + cost_of_job(terms, completion)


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
    return span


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
    flow = load(later_slopes, last) + select(load(entries, last) >= load(terms, ORIGIN), load(terms, WEIGHT), 0)
    product = in_lanes_of(flow, 0)
    for k in range(last - 1, -1, -1):
        link = load(slots.links, k)
        later = load(later_slopes, k)
        next_is_free = with_setup(head, setups, slots.setup_columns, k + 1)
        if link == BLOCKING:
            flow += later
        slope = select(load(entries, k) == next_is_free, flow, 0)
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
def tangent_at(slots: Any, head: Row, setups: Row, slopes: Row, intercept: Time) -> Time:
    value = intercept
    for k in range(slots.m):
        value += load(slopes, k) * with_setup(head, setups, slots.setup_columns, k)
    return value
