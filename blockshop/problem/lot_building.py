"""Builds the `LotProblem` of an instance of one line."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from blockshop.instances.history import has_begun
from blockshop.instances.instance import Instance, changed, earliest_starts
from blockshop.instances.orders import clock_of, first_rows, is_late_by_the_clock, keeps_orders_together
from blockshop.instances.stops import Stops, latest_end, stops_of
from blockshop.instances.ticks import NO_DEADLINE
from blockshop.problem import reference
from blockshop.problem.lot_tables import (
    DUE,
    END_BATCH,
    FIRST_BATCH,
    FLOW_ORIGIN,
    LATEST_RELEASE,
    LOT_COLUMNS,
    ORDER,
    WEIGHT_COLUMNS,
)
from blockshop.problem.lots import NO_CLOCK, LotProblem, Stopped
from blockshop.problem.objective import MAKESPAN_TERM, Objective, Term
from blockshop.problem.past import head_by_the_clock
from blockshop.problem.problem import Integers, Problem
from blockshop.problem.slots import slots_of


def in_lots(
    instance: Instance, objective: Objective, frozen: Sequence[int], free: Integers, beyond: frozenset[str]
) -> LotProblem:
    """It has the free pieces, behind the frozen ones. Lots are numbered in the order of their first rows."""
    if stops := stops_of(instance):
        pieces = Problem.of_all_jobs(changed(instance, line=instance.line.without_stops()))
        pieces = replace(pieces, slots=slots_of(pieces.line, pieces.n, has_releases=True, has_stops=True))
    else:
        pieces = Problem.of_all_jobs(instance)
    pieces = replace(pieces, families=instance.families)
    pieces = pieces.behind(frozen, instance).with_only(free, frozen)
    orders = np.take(first_rows(instance), free)
    keys = orders if keeps_orders_together(instance) else free
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    piece_rows = np.argsort(firsts[numbers], kind="stable")

    columns = [keys, pieces.times, pieces.families, pieces.releases]
    kinds = np.column_stack([column for column in columns if column is not None])[piece_rows]
    batch_starts = np.flatnonzero(np.append(True, (kinds[1:] != kinds[:-1]).any(axis=1)))
    lot_starts = np.flatnonzero(np.append(True, np.diff(kinds[:, 0]) != 0))
    leaders = piece_rows[lot_starts]
    order_rows = orders[leaders]

    clock = clock_of(instance) if objective.needs_due and is_late_by_the_clock(instance) else NO_CLOCK
    weights = np.ones(len(leaders), np.int64) if instance.weights is None else instance.weights[order_rows]
    lots = np.zeros((len(leaders), LOT_COLUMNS), np.int64)
    lots[:, FIRST_BATCH] = np.searchsorted(batch_starts, lot_starts)
    lots[:, END_BATCH] = np.append(lots[1:, FIRST_BATCH], len(batch_starts))
    lots[:, ORDER] = np.unique(order_rows, return_inverse=True)[1]
    lots[:, list(WEIGHT_COLUMNS.values())] = weights[:, None]
    lots[:, DUE] = NO_DEADLINE
    if (starts := earliest_starts(instance)) is not None:
        lots[:, LATEST_RELEASE] = np.maximum.reduceat(starts[free[piece_rows]], lot_starts)
    if instance.releases is not None:
        lots[:, FLOW_ORIGIN] = instance.releases[order_rows]
    origins = lots[:, FLOW_ORIGIN]
    if instance.due is not None and objective.needs_due:
        origins = instance.due[order_rows]
        lots[:, DUE] = origins if clock is NO_CLOCK else clock.due[order_rows]

    factors = dict(objective.factors(instance))
    problem = LotProblem(
        np.add.reduceat(pieces.times[piece_rows], lot_starts),
        pieces.line,
        pieces.slots,
        replace(objective, ties=()),
        weights=weights if objective.uses_weights else None,
        origins=origins if objective.uses_weights else None,
        releases=None if pieces.releases is None else pieces.releases[leaders],
        families=None if pieces.families is None else pieces.families[leaders],
        past=pieces.past,
        pieces=pieces,
        piece_rows=piece_rows,
        batch_bounds=np.append(batch_starts, len(free)),
        lots=lots,
        factors=factors,
        clock=clock,
        frozen_values=_frozen_values(instance, list(factors), list(frozen), set(orders.tolist())),
        beyond=beyond,
    )
    if stops and has_begun(instance.history, len(frozen), 0):
        problem = _settled(problem, instance, [*frozen, *free.tolist()])
    elif stops:
        problem = _with_stops(problem, instance, stops, frozen)
    problem.check_limits()
    return problem


def _with_stops(problem: LotProblem, instance: Instance, stops: Stops, frozen: Sequence[int]) -> LotProblem:
    """An operation that runs on may take next to no working time."""
    timed = pieces = problem.pieces
    if pieces.releases is not None:
        timed = replace(timed, releases=np.array(list(map(stops.closed.finish_at, pieces.releases.tolist()))))
    if pieces.past:
        head = head_by_the_clock(instance, stops, pieces.slots, frozen)
        timed = replace(timed, past=replace(pieces.past, head=head))
        pieces = replace(
            pieces, past=replace(pieces.past, head=np.array(list(map(stops.closed.worked, head.tolist()))))
        )
    pieces = replace(pieces, times=np.where([station.runs_on for station in instance.line.stations], 0, pieces.times))
    return replace(problem, pieces=pieces, past=pieces.past, stopped=Stopped(stops, timed, latest_end(instance)))


def _settled(problem: LotProblem, instance: Instance, sequence: list[int]) -> LotProblem:
    """All jobs have begun, even the one that is left to the problem. That then stands for the makespan alone."""
    times = np.zeros((1, instance.m), np.int64)
    times[0, -1] = reference.makespan(instance, sequence)
    pieces = replace(Problem.plain(times), families=np.zeros(1, np.int64))
    lots = problem.lots.copy()
    lots[:, list(WEIGHT_COLUMNS.values())] = 0
    values = _frozen_values(instance, list(problem.factors), sequence, set())
    return replace(
        problem, line=pieces.line, slots=pieces.slots, past=None, pieces=pieces, lots=lots, frozen_values=values
    )


def _frozen_values(instance: Instance, terms: list[Term], frozen: list[int], open_orders: set[int]) -> dict[Term, int]:
    """An order that has pieces left counts with those."""
    firsts = first_rows(instance)
    ends = dict(zip(frozen, reference.completions(instance, frozen), strict=True))
    values = {}
    for term in set(terms) - {MAKESPAN_TERM}:
        jobs = [job for job in frozen if not (term.uses_weights and firsts[job] in open_orders)]
        values[term] = reference.term_value(term.name, instance, jobs, [ends[job] for job in jobs])
    return values
