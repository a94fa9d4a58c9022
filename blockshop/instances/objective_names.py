"""The check of an objective's name, for the two callers that do not yet take an `Objective`."""

from blockshop.support.errors import unknown

_NAMES = ("makespan", "flowtime", "tardiness")


def check_objective(name: object) -> str:
    if not isinstance(name, str) or name not in _NAMES:
        raise unknown("objective", name, _NAMES)
    return name
