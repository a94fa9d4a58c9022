"""Builds the instance of several lines from an instance for each. `Instance.by_line` takes it apart again."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from math import lcm
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.arguments import distinct_names, durations_as_objects, one_for_each
from blockshop.instances.instance import Instance, OwnLine, changed, frozen_jobs
from blockshop.instances.labels import job_labels
from blockshop.instances.limits import MAX_LINES, MAX_OPERATIONS, MAX_TICKS, check_limit
from blockshop.instances.line import FirstCosts, Line
from blockshop.instances.orders import first_rows
from blockshop.instances.ticks import NO_DEADLINE
from blockshop.support.data_frames import is_data_frame
from blockshop.support.errors import InputError, whole_number


def on_lines(instance: Instance, lines: int | Iterable[object]) -> Instance:
    """An instance of one line, on so many equal ones, or on equal ones with these names."""
    names = line_names(lines)
    if instance.lines:
        raise InputError(f"The instance has {len(instance.lines)} lines already.")
    if instance.frozen and len(names) > 1:
        raise InputError("The instance has frozen jobs, and does not say on which of the lines they are.")
    return joined([instance] * len(names), names)


def joined(instances: Sequence[Instance], names: Sequence[str], allowed: Any = None) -> Instance:
    """Each instance has the same jobs and machines on one line. What is no field of `OwnLine` comes from the first.

    `allowed` is indexed `[line][job]`. The times of a job on a line that may not make it do not count.
    """
    first = instances[0]
    may_make = _allowed(allowed, first, len(names))
    if len(names) == 1:
        return first
    distinct = {id(instance): instance for instance in instances}
    check_limit(len(distinct) * first.times.size, MAX_OPERATIONS, "operations (lines times jobs times machines)")
    unit = Fraction(1, lcm(*(instance.unit.denominator for instance in instances)))
    cost_unit = Fraction(1, lcm(*(instance.line.cost_unit.denominator for instance in instances)))
    in_ticks = {key: _in_units(instance, unit, cost_unit) for key, instance in distinct.items()}
    owns = {key: OwnLine(*(getattr(each, name) for name in OwnLine._fields)) for key, each in in_ticks.items()}
    own_lines = tuple(owns[id(instance)] for instance in instances)

    times = own_lines[0].times
    if may_make is not None:
        times = np.stack([own.times for own in own_lines])[may_make.argmax(axis=0), np.arange(first.n)]
    whole = changed(in_ticks[id(first)], lines=tuple(names), allowed=may_make, own_lines=own_lines, times=times)
    return with_frozen(whole, [own.frozen or () for own in own_lines])


def with_frozen(instance: Instance, frozen: Any) -> Instance:
    """The same lines with other frozen jobs: a list for each."""
    if not instance.lines:
        return changed(instance, frozen=frozen_jobs(of_single_line(frozen), instance.n))
    lists = one_for_each("frozen", frozen, len(instance.lines), "line")
    if not all(map(is_list, lists)):
        raise InputError("On several lines, frozen must hold a list of jobs for each line.")
    by_line = [frozen_jobs(jobs, instance.n) for jobs in lists]
    all_frozen = frozen_jobs(list(chain.from_iterable(jobs or () for jobs in by_line)), instance.n)
    check_assignment(instance, [jobs or () for jobs in by_line])
    pairs = zip(instance.own_lines, by_line, strict=True)
    own_lines = tuple(own if own.frozen == jobs else own._replace(frozen=jobs) for own, jobs in pairs)
    return changed(instance, own_lines=own_lines, frozen=all_frozen)


def of_single_line(jobs: Any) -> Any:
    """Its jobs may stand with or without a list of the lines around them."""
    if not is_list(jobs) or (isinstance(jobs, np.ndarray) and jobs.ndim == 1):
        return jobs
    entries = list(jobs)
    return list(entries[0]) if len(entries) == 1 and is_list(entries[0]) else entries


def is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def check_assignment(instance: Instance, sequences: Sequence[Sequence[int]]) -> None:
    """Each job must be on a line that may make it, with all pieces of its order."""
    assert instance.lines is not None
    firsts, labels = first_rows(instance), job_labels(instance)
    line_of_order: dict[int, str] = {}
    for line, (name, jobs) in enumerate(zip(instance.lines, sequences, strict=True)):
        for job in jobs:
            if instance.allowed is not None and not instance.allowed[line, job]:
                raise InputError(f"Job {labels[job]!r} is on line {name!r}, which cannot make it.")
            if (other := line_of_order.setdefault(firsts[job], name)) != name:
                assert instance.orders is not None
                raise InputError(
                    f"An order runs on one line, but {instance.orders[job]!r} is on {other!r} and {name!r}."
                )


def line_names(lines: Any) -> tuple[str, ...]:
    """Lines without names are numbered from 1."""
    if not is_list(lines):
        return tuple(map(str, range(1, whole_number("lines", lines, 1, MAX_LINES) + 1)))
    names = list(lines)
    return distinct_names("lines", names, whole_number("The number of lines", len(names), 1, MAX_LINES))


def from_keywords(times: Any, lines: Any, allowed: Any, frozen: Any, **others: Any) -> Instance:
    """From the arguments of `Instance`."""
    if lines is None:
        raise InputError("allowed says which of several lines may make a job. Give lines too.")
    names = line_names(lines)
    others = {name: list(value) if isinstance(value, Iterator) else value for name, value in others.items()}
    if _is_one_table(times):
        instances = [Instance(times, **others)] * len(names)
    else:
        tables = _without_forbidden(one_for_each("times", times, len(names), "line"), allowed)
        instances = [Instance(table, **others) for table in tables]
    if len({(instance.times.shape, instance.time_unit) for instance in instances}) > 1:
        raise InputError("The tables of all lines must have the same jobs, the same machines and one kind of times.")
    for things in ("jobs", "machines"):
        if len({getattr(instance, things) for instance in instances} - {None}) > 1:
            raise InputError(f"The tables of all lines must name the same {things}, in the same order.")
    instance = joined(instances, names, allowed)
    return instance if frozen is None else with_frozen(instance, frozen)


def _is_one_table(times: Any) -> bool:
    if isinstance(times, np.ndarray):
        return times.ndim != 3
    if not isinstance(times, list | tuple) or not times:
        return True
    return not is_list(times[0]) or not (is_data_frame(times[0]) or any(map(is_list, times[0])))


def _without_forbidden(tables: Iterable[Any], allowed: Any) -> Iterator[Any]:
    """Where a line may not make a job, its times may be anything, such as None."""
    for line, table in enumerate(tables):
        try:
            is_forbidden = np.logical_not(allowed[line])
            cleared = np.array(durations_as_objects(table), object)
            cleared[is_forbidden] = 0
        except (TypeError, LookupError, ValueError):  # none is forbidden, or a later check names the fault
            cleared = table
        yield table if is_data_frame(table) else cleared


def _allowed(allowed: Any, instance: Instance, count: int) -> NDArray[np.bool_] | None:
    if allowed is None:
        return None
    rows = [one_for_each("allowed", row, instance.n, "job") for row in one_for_each("allowed", allowed, count, "line")]
    if not all(isinstance(value, int | np.integer | np.bool_) and value in (0, 1) for value in chain(*rows)):
        raise InputError("allowed must hold True or False for each line and job.")
    may_make = np.array(rows, np.bool_)
    firsts = np.array(first_rows(instance))
    for line in may_make:  # an order needs a line that may make all its pieces
        line[np.isin(firsts, firsts[~line])] = False
    for job in np.flatnonzero(~may_make.any(axis=0))[:1]:
        raise InputError(f"No line may make job {job_labels(instance)[job]!r}.")
    return None if may_make.all() else may_make


def _in_units(instance: Instance, unit: Fraction, cost_unit: Fraction) -> Instance:
    """With its times in ticks of a finer unit, and its costs of changeovers likewise."""
    line = _with_cost_unit(instance.line, cost_unit)
    factor = int(instance.unit / unit)

    def finer(ticks: Any) -> Any:
        is_open = ticks == NO_DEADLINE
        if int(np.where(is_open, 0, np.abs(ticks)).max(initial=0)) * factor > MAX_TICKS:
            raise InputError("The times of the lines have too many digits to hold in one unit. Round them.")
        return ticks * np.where(is_open, 1, factor)

    if factor == 1:
        return instance if line is instance.line else changed(instance, line=line)
    columns = {name: getattr(instance, name) for name in ("times", "due", "releases", "not_before")}
    history = instance.history and tuple(each.converted(lambda ticks: ticks * factor) for each in instance.history)
    return changed(
        instance,
        unit=unit,
        line=line.converted(lambda _, ticks: finer(ticks)),
        history=history,
        **{name: finer(ticks) for name, ticks in columns.items() if ticks is not None},
    )


def _with_cost_unit(line: Line, cost_unit: Fraction) -> Line:
    factor = int(line.cost_unit / cost_unit)
    if factor == 1:
        return line
    costs, first = line.changeover_costs, line.first_costs
    if first:
        first = FirstCosts(first.position, factor * first.so_far, tuple(factor * cost for cost in first.by_family))
    costs = None if costs is None else factor * costs
    return replace(line, cost_unit=cost_unit, changeover_costs=costs, first_costs=first)
