"""From a user's numbers to whole ticks of one unit, exactly wherever that can be done."""

import logging
from collections.abc import Mapping, Sequence
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from math import gcd, lcm
from numbers import Rational, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.limits import MAX_TICKS
from blockshop.instances.units import SECONDS_IN
from blockshop.support.errors import InputError

log = logging.getLogger("blockshop.instances")

MOST_DECIMALS = 12
ROUNDED_DECIMALS = 6
FLOAT_NOISE = Fraction(1, 10**13)  # the relative error that makes 0.30000000000000004 of 0.1 + 0.2
NO_DEADLINE = 2**62  # in ticks: later than any completion


class _Distinct(NamedTuple):
    """A table whose entries are not all plain integers. Pieces and changeovers repeat a few values very often."""

    values: list[Fraction | int]
    indices: NDArray[np.int64]  # into them, for each entry


Values = NDArray[np.int64] | _Distinct


def common_ticks(tables: Mapping[str, NDArray[Any]], signed: str = "") -> tuple[dict[str, NDArray[np.int64]], Fraction]:
    """Tables of numbers, by name, in ticks of one length, and that length, which is 1 for whole numbers.

    Only the table that is named in `signed` may hold negative numbers.
    """
    values = {name: _values(name, table, -MAX_TICKS if name == signed else 0) for name, table in tables.items()}
    sizes = [max(value, -value) for exact in values.values() for value in _enough_of(exact)]
    per_unit = _ticks_per_unit(sizes)
    if "times" in values and len(values) > 1:
        per_unit = _ticks_for_the_clock(values["times"], sizes) or per_unit
    if any(per_unit % size.denominator and _is_changed(size, per_unit) for size in sizes):
        log.warning(
            "Some times have too many digits to hold exactly. They are rounded to the nearest %g.", 1 / per_unit
        )
    ticks = {name: _scaled(exact, per_unit).reshape(tables[name].shape) for name, exact in values.items()}
    if per_unit == 1:
        return ticks, Fraction(1)
    common = gcd(per_unit, *(int(np.gcd.reduce(table, axis=None)) for table in ticks.values()))
    return {name: table // common for name, table in ticks.items()}, Fraction(common, per_unit)


def exact_amounts(ticks: NDArray[np.int64], unit: Fraction | int) -> NDArray[Any]:
    """From ticks back to the user's numbers, as integers or fractions."""
    if unit == 1:
        return ticks
    distinct, indices = np.unique(ticks, return_inverse=True)
    return (distinct.astype(object) * unit)[indices].reshape(ticks.shape)


def _values(name: str, table: NDArray[Any], least: int) -> Values:
    if table.dtype.kind in "iu" and table.min() >= least and table.max() <= MAX_TICKS:
        return table.astype(np.int64, order="C")
    keys = np.fromiter(map(id, table.flat), np.int64) if table.dtype == object else table.ravel()
    _, firsts, indices = np.unique(keys, return_index=True, return_inverse=True)
    values: list[Fraction | int] = [0] * len(firsts)
    for index in np.argsort(firsts).tolist():  # in the table's order, so that the first fault is named
        time = table.flat[firsts[index]]
        value = _exact(time)
        if value is None or not least * value.denominator <= value.numerator <= MAX_TICKS * value.denominator:
            place = "".join(f"[{part}]" for part in np.unravel_index(firsts[index], table.shape))
            thing = "weight" if name == "weights" else "time"
            raise InputError(
                f"{name}{place} is {time!s:.40}, but a {thing} is a number from {least:,} to {MAX_TICKS:,}."
            )
        values[index] = value
    return _Distinct(values, indices)


def _enough_of(values: Values) -> Sequence[Fraction | int]:
    """To choose a tick by. Of whole numbers, only the largest matters."""
    return [int(max(values.max(), -values.min()))] if isinstance(values, np.ndarray) else values.values


def _scaled(values: Values, per_unit: int) -> NDArray[np.int64]:
    if isinstance(values, np.ndarray):
        return values * per_unit
    return np.array([_rounded(value, per_unit) for value in values.values], np.int64)[values.indices]


def _exact(time: Any) -> Fraction | int | None:
    """A float counts as the decimal that it prints as, and a timedelta in seconds."""
    value: Fraction | int | None = None
    if type(time) in (int, Fraction):
        value = time
    elif isinstance(time, timedelta):
        value = Fraction(time // timedelta(microseconds=1), 10**6)
    elif isinstance(time, Real | Decimal) and not isinstance(time, bool):
        number = time if isinstance(time, Rational) else Decimal(str(time))
        if isinstance(number, Rational) or (number.is_finite() and abs(number.adjusted()) < 400):
            value = Fraction(str(number))
    return value


def _ticks_per_unit(values: Sequence[Fraction | int]) -> int:
    longest = max(values)
    denominators = {value.denominator for value in values}
    if not any(10**MOST_DECIMALS % each for each in denominators) and longest * lcm(*denominators) <= MAX_TICKS:
        return lcm(*denominators)
    decimals = ROUNDED_DECIMALS
    while longest * 10**decimals < 10**5 and decimals < MOST_DECIMALS:  # tiny times keep six digits too
        decimals += 1
    while longest * 10**decimals > MAX_TICKS:
        decimals -= 1
    return 10**decimals


def _ticks_for_the_clock(times: Values, sizes: Sequence[Fraction | int]) -> int | None:
    """Twenty past six is a third of an hour. It is held exactly, where the processing times are."""
    per_unit = lcm(
        *{size.denominator for size in sizes if SECONDS_IN["days"] * 10**MOST_DECIMALS % size.denominator == 0}
    )
    are_decimals = all(10**MOST_DECIMALS % time.denominator == 0 for time in _enough_of(times))
    is_exact = are_decimals and all(per_unit % size.denominator == 0 for size in sizes)
    return per_unit if is_exact and max(sizes) * per_unit <= MAX_TICKS and per_unit <= MAX_TICKS else None


def _rounded(value: Fraction | int, per_unit: int) -> int:
    return (2 * value.numerator * per_unit + value.denominator) // (2 * value.denominator)


def _is_changed(value: Fraction | int, per_unit: int) -> bool:
    return abs(Fraction(_rounded(value, per_unit), per_unit) - value) > value * FLOAT_NOISE
