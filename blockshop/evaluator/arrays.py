"""A caller's arrays: where they lie, their checks, and what a back end's refusal of a row means."""

from collections.abc import Callable
from typing import Any

import numpy as np

from blockshop.problem.batches import Batch, Results
from blockshop.support.errors import FaultySequenceError, InputError

_CUDA_DEVICES = (2, 13)  # DLPack's numbers for device memory and for managed memory
_SHAPES = {
    1: "one number for each sequence",
    2: "a row for each sequence, as in [[0, 1, 2]]",
    3: "a table of jobs and machines for each instance",
}


def is_on_device(values: Any) -> bool:
    if values is None or isinstance(values, np.ndarray):
        return False
    if hasattr(values, "__cuda_array_interface__"):
        return True
    return hasattr(values, "__dlpack_device__") and values.__dlpack_device__()[0] in _CUDA_DEVICES


def integers(xp: Any, name: str, values: Any, dimensions: int, *or_else: int) -> Any:
    """The values as an array of NumPy or of CuPy, whichever `xp` is. An array is not copied."""
    has_only_dlpack = hasattr(values, "__dlpack__") and not hasattr(values, "__cuda_array_interface__")
    try:
        array = xp.from_dlpack(values) if has_only_dlpack and not isinstance(values, np.ndarray) else xp.asarray(values)
    except ValueError:
        raise InputError(f"{name} must have {_SHAPES[dimensions]}, and all rows must be equally long.") from None
    except (BufferError, RuntimeError) as error:
        raise InputError(f"{name} cannot be read through DLPack: {error}") from None
    if array.ndim not in (dimensions, *or_else):
        raise InputError(f"{name} must have {_SHAPES[dimensions]}, not the shape {array.shape}.")
    if array.size and array.dtype.kind not in "iu":
        raise InputError(f"{name} must hold whole numbers, not {array.dtype}.")
    return array


def for_kernels(xp: Any, array: Any) -> Any:
    """As int32 or int64 in C order, and copied only if it is not."""
    return xp.ascontiguousarray(array, np.int32 if array.dtype == np.int32 else np.int64)


def check_range(name: str, array: Any, most: int) -> None:
    if array.size:
        for value in (int(array.min()), int(array.max())):
            if not 0 <= value <= most:
                raise InputError(f"{name} holds {value:,}, but its numbers must be from 0 to {most:,}.")


def in_groups(xp: Any, keys: Any, evaluate: Callable[[int, Any], Results], widen: int, filler: int) -> Results:
    """`evaluate(key, rows)` for the rows of each key, put together.

    Where the keys are lengths, `widen` is the greatest that there may be, and the tables of shorter rows are filled up.
    """
    keys = keys if xp is np else xp.asnumpy(keys)
    results: list[Any] = []
    for key in np.unique(keys).tolist() or [0]:
        on_host = np.flatnonzero(keys == key)
        rows = on_host if xp is np else xp.asarray(on_host, blocking=True)
        try:
            parts = evaluate(key, rows)
        except FaultySequenceError as fault:
            raise FaultySequenceError(int(on_host[fault.row])) from None
        for number, part in enumerate(parts):
            if number == len(results):
                shape = [len(keys), *part.shape[1:]]
                if part.ndim > 1 and widen:
                    shape[1] += widen - key
                results.append(xp.full(shape, filler, part.dtype))
            results[number][rows, *map(slice, part.shape[1:2])] = part
    return tuple(results)


def fault_in(batch: Batch, row: int, length: int | None, n: int, is_one_job: bool) -> InputError:
    """The error that names the job and its place, in a row that a back end has refused."""

    def entries(name: str, table: Any, end: int | None) -> list[tuple[str, int]]:
        jobs = [] if table is None else table[row].tolist()[:end]
        return [(f"{name}[{row}, {position}]", job) for position, job in enumerate(jobs)]

    added = entries("jobs", batch.jobs, None)
    if is_one_job:
        added = [(f"jobs[{row}]", job) for _, job in added]
    places: dict[int, str] = {}
    for place, job in entries("sequences", batch.sequences, length) + added:
        if not 0 <= job < n:
            return InputError(f"{place} is {job}, but jobs are the rows 0 to {n - 1}.")
        if places.setdefault(job, place) != place:
            return InputError(f"{place} repeats job {job}, which is at {places[job]}.")
    for place, job in entries("orders", batch.orders, length):
        if job not in places:
            return InputError(f"{place} is {job}, which is not in that sequence.")
    return InputError(f"Row {row} of the batch was changed during the call.")
