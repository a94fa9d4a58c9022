"""What the times count, where that is known, and how to print them."""

from decimal import Decimal

CLOCK = "h:mm:ss"  # counts seconds, and prints as it was typed
SECONDS_IN = {CLOCK: 1, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}


def plain_number(value: int | float) -> str:
    """All the digits, with no exponent and no idle zeros."""
    return f"{Decimal(str(value)).normalize():f}"


def as_clock(seconds: int | float) -> str:
    whole, point, decimals = plain_number(abs(seconds)).partition(".")
    minutes, second = divmod(int(whole), 60)
    return f"{'-' * (seconds < 0)}{minutes // 60}:{minutes % 60:02}:{second:02}{point}{decimals}"


def shown(value: int | float, time_unit: str | None) -> str:
    """A time as the user would write it: 1278, 12.5 minutes or 1:30:00."""
    if time_unit == CLOCK:
        return as_clock(value)
    if time_unit is None:
        return plain_number(value)
    return f"{plain_number(value)} {time_unit.removesuffix('s') if value == 1 else time_unit}"
