"""What an instance may have beside its times, checked and turned into ticks."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction
from math import inf
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.limits import MAX_JOBS, MAX_SETUPS, check_limit
from blockshop.instances.ticks import common_ticks
from blockshop.support.errors import InputError, whole_number

NO_DEADLINE = 2**62  # in ticks: later than any completion

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Timing:
    """Everything that counts in time, in ticks of one unit."""

    unit: Fraction
    times: Integers
    due: Integers | None
    releases: Integers | None
    setups: Integers | None
    not_before: Integers | None


def timing_of(times: NDArray[Any], due: Any, releases: Any, setups: Any, not_before: Any) -> Timing:
    n, m = times.shape
    given = {"times": times}
    if releases is not None:
        given["releases"] = one_for_each("releases", releases, n, "job")
    if not_before is not None:
        given["not_before"] = one_for_each("not_before", not_before, n, "job")
    if setups is not None:
        given["setups"] = _setup_tables(setups, m)
    if due is not None:
        due = one_for_each("due", due, n, "job")
        is_open = np.array([date is None or (isinstance(date, Real) and date == inf) for date in due])
        given["due"] = np.where(is_open, 0, due)
    _check_one_kind(given)

    ticks, unit = common_ticks(given, signed="due")
    if due is not None:
        ticks["due"][is_open] = NO_DEADLINE
    return Timing(
        unit, ticks["times"], ticks.get("due"), ticks.get("releases"), ticks.get("setups"), ticks.get("not_before")
    )


def weights_of(weights: Any, n: int) -> tuple[Integers, Fraction]:
    """As whole multiples of a unit of their own."""
    values = one_for_each("weights", weights, n, "job")
    if has_timedeltas(values):
        raise InputError("weights must be plain numbers, not durations.")
    ticks, unit = common_ticks({"weights": values})
    return ticks["weights"], unit


def families_of(families: Any, n: int, setups: Integers | None) -> Integers | None:
    if families is None:
        if setups is not None and setups.shape[1] != n:
            raise InputError(f"setups has {setups.shape[1]} families for {n} jobs. Give each job's in families.")
        return None if setups is None else np.arange(n)
    most = MAX_JOBS if setups is None else setups.shape[1] - 1
    values = one_for_each("families", families, n, "job")
    return np.array([whole_number(f"families[{job}]", family, 0, most) for job, family in enumerate(values)])


def buffers_of(buffers: Any, m: int) -> tuple[int | float, ...]:
    """One number stands for every buffer."""
    values = buffers if isinstance(buffers, Iterable) else [buffers] * (m - 1)
    return tuple(
        inf if isinstance(places, Real) and places == inf else whole_number(f"buffers[{machine}]", _whole(places))
        for machine, places in enumerate(one_for_each("buffers", values, m - 1, "machine but the last"))
    )


def capacities_of(capacities: Any, m: int, setups: Integers | None, names: tuple[str, ...] | None) -> tuple[int, ...]:
    values = one_for_each("capacities", capacities, m, "machine")
    checked = tuple(whole_number(f"capacities[{machine}]", _whole(jobs), 1) for machine, jobs in enumerate(values))
    for machine, jobs in enumerate(checked):
        if jobs > 1 and setups is not None and setups[machine].any():
            name = repr(names[machine]) if names else f"Machine {machine + 1}"
            raise InputError(f"{name} holds {jobs} jobs at once, so it cannot have changeovers between them.")
    return checked


def frozen_of(frozen: Any, n: int) -> tuple[int, ...] | None:
    if isinstance(frozen, str) or not isinstance(frozen, Iterable):
        raise InputError(f"frozen must be a list of jobs, not {frozen!r}.")
    jobs = tuple(whole_number(f"frozen[{position}]", job, 0, n - 1) for position, job in enumerate(frozen))
    for job, uses in Counter(jobs).most_common(1):
        if uses > 1:
            raise InputError(f"Job {job} is frozen {uses} times.")
    return jobs or None


def one_for_each(name: str, values: Any, count: int, thing: str) -> NDArray[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list with a value for each {thing}, not {values!r}.")
    listed = list(_durations_as_objects(values))
    if len(listed) != count:
        raise InputError(f"{name} has {len(listed)} values, but needs {count}: one for each {thing}.")
    return np.fromiter(listed, object, count)


def has_timedeltas(values: NDArray[Any]) -> bool:
    return values.dtype == object and any(isinstance(value, timedelta) for value in values.flat)


def _whole(value: Any) -> Any:
    """A list that holds math.inf becomes floats in NumPy."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _durations_as_objects(values: Any) -> Any:
    is_durations = getattr(getattr(values, "dtype", None), "kind", "") == "m"
    return np.asarray(values).astype("timedelta64[us]").astype(object) if is_durations else values


def _setup_tables(setups: Any, m: int) -> NDArray[Any]:
    try:
        tables = _durations_as_objects(np.asarray(setups))
    except ValueError:  # ragged
        tables = np.empty(0)
    if tables.ndim != 3 or len(tables) != m or not tables.shape[1] == tables.shape[2] > 0:
        raise InputError(f"setups must be {m} square tables, one for each machine: [machine][family before][after].")
    check_limit(tables.size, MAX_SETUPS, "setup times")
    return tables if tables.dtype.kind in "iufO" else np.array(setups, object)


def _check_one_kind(given: dict[str, NDArray[Any]]) -> None:
    """A duration counts in seconds, and a plain number in a unit that is not known here."""
    kinds = {name: has_timedeltas(values) for name, values in given.items() if values.any()}
    for name, is_duration in kinds.items():
        if is_duration != kinds.get("times", is_duration):
            raise InputError(f"Of times and {name}, only one holds timedeltas. Use them for both or for neither.")
