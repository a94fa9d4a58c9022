"""The units in which times are given, and times as text."""

from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

CLOCK = "h:mm:ss"  # counts seconds, and prints as it was typed
SECONDS_IN = {CLOCK: 1, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}


class Scale(NamedTuple):
    """How a file writes its processing times, and so how to read any other time beside them."""

    counted_in: str | None  # the unit of results, or the one that the times stay in although results have none such
    only_unit: str | None  # if the file gives all its times in one
    notation: str | None = None  # if the headers state one
    mark: str = "point"  # the decimal one
    working_seconds: Mapping[str, int] = {}  # in "days" and "weeks", where the line does not work round the clock


def plain_number(value: int | float) -> str:
    """All the digits, with no exponent and no idle zeros."""
    return f"{Decimal(str(value)).normalize():f}"


def as_clock(seconds: int | float) -> str:
    whole, point, decimals = plain_number(abs(seconds)).partition(".")
    minutes, second = divmod(int(whole), 60)
    hours, minute = divmod(minutes, 60)
    sign = "-" if seconds < 0 else ""
    return f"{sign}{hours}:{minute:02}:{second:02}{point}{decimals}"


def shown(value: int | float, time_unit: str | None) -> str:
    """A time as the user would write it: 1278, 12.5 minutes or 1:30:00."""
    if time_unit == CLOCK:
        return as_clock(value)
    if time_unit is None:
        return plain_number(value)
    if isinstance(value, float) and float(f"{value:.15g}") != value:  # it never ends, as ten minutes in hours
        value = round(value, 4)
    word = time_unit.removesuffix("s") if value == 1 else time_unit
    return f"{plain_number(value)} {word}"
