"""Checks of the lists and tables that `Instance` is given."""

from collections import Counter
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.limits import check_size
from blockshop.support.errors import InputError


def table_of_times(times: Any) -> NDArray[Any]:
    if isinstance(times, list | tuple) and times and all(isinstance(row, list | tuple) for row in times):
        check_size(len(times), len(times[0]))
        for job, row in enumerate(times):
            if len(row) != len(times[0]):
                raise InputError(f"times[{job}] has {len(row)} times, but times[0] has {len(times[0])}.")
    try:
        table = np.asarray(times)
    except ValueError:  # ragged
        table = np.empty(0)
    if table.ndim != 2 or not table.size:
        hint = " To read a file or a benchmark, use blockshop.load." if table.ndim == 0 else ""
        hint = " With a table for each of several lines, give lines too." if table.ndim == 3 else hint
        raise InputError(f"times must be a table with a row for each job and a column for each machine.{hint}")
    check_size(*table.shape)
    return durations_as_objects(table) if table.dtype.kind in "iufmO" else np.array(times, object)


def one_for_each(name: str, values: Any, count: int, thing: str) -> NDArray[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list with a value for each {thing}, not {values!r}.")
    listed = list(durations_as_objects(values))
    if len(listed) != count:
        raise InputError(f"{name} has {len(listed)} values, but needs {count}: one for each {thing}.")
    return np.fromiter(listed, object, count)


def distinct_names(what: str, names: Any, count: int) -> tuple[str, ...]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"{what} must be a list of names, not {names!r}.")
    texts = tuple(map(str, names))
    if len(texts) != count:
        raise InputError(f"There are {count} {what}, but {len(texts)} names for them.")
    name, uses = Counter(texts).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{uses} {what} are named {name!r}.")
    return texts


def durations_as_objects(values: Any) -> Any:
    is_durations = getattr(getattr(values, "dtype", None), "kind", "") == "m"
    return np.asarray(values).astype("timedelta64[us]").astype(object) if is_durations else values


def has_timedeltas(values: NDArray[Any]) -> bool:
    return values.dtype == object and any(issubclass(kind, timedelta) for kind in set(map(type, values.flat)))


def are_timedeltas(times: dict[str, NDArray[Any]]) -> bool:
    """A duration counts in seconds, and a plain number in a unit that is not known here. So they cannot be mixed."""
    if not any(map(has_timedeltas, times.values())):
        return False
    if has_timedeltas(times["times"]) and not all(isinstance(time, timedelta) for time in times["times"].flat if time):
        raise InputError("times holds both timedeltas and plain numbers. Use one or the other.")
    kinds = {place: has_timedeltas(values) for place, values in times.items() if values.any()}
    for place, is_duration in kinds.items():
        if is_duration != kinds.get("times", is_duration):
            keyword = place.partition("[")[0]
            raise InputError(f"Of times and {keyword}, only one holds timedeltas. Use them for both or for neither.")
    return kinds.get("times", False)
