"""What a fingerprint hashes of an instance or a schedule that a function holds: the attributes of release 0.2.0.

Stores know functions by those fingerprints, so they must not follow the model as it changes. What an instance has
gained since is added only where it is used.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from blockshop.instances import Instance, serial
from blockshop.instances.calendar import Calendar
from blockshop.problem.objective import MAKESPAN
from blockshop.problem.schedule import Schedule

_ALWAYS = ("times", "unit", "time_unit", "name", "jobs", "machines", "due", "releases", "setups", "families")
_STORED_THEN = {
    *_ALWAYS,
    *("format", "version", "ticks", "weights", "weight_unit", "buffers", "capacities", "not_before", "frozen"),
    *("calendar", "family_column", "family_names", "carried", "orders", "now", "earlier_sequence"),
}


@dataclass
class Details:
    """The record in which that release kept what bears on no cost."""

    calendar: Calendar | None
    family_column: str | None
    family_names: tuple[str, ...] | None
    carried: dict[str, tuple[str, ...]]
    orders: tuple[str, ...] | None
    now: Fraction | None
    earlier_sequence: tuple[int, ...] | None


def state_of(thing: Instance | Schedule | Calendar) -> dict[str, Any]:
    if isinstance(thing, Schedule):
        return {"instance": thing.instance, "sequence": thing.solution.as_given}
    if isinstance(thing, Calendar):
        return {name: value for name, value in vars(thing).items() if value or name in ("shifts", "closed")}
    gained = {key: value for key, value in serial.to_dict(thing).items() if key not in _STORED_THEN}
    if thing.objective != MAKESPAN.name:
        gained["objective"] = thing.objective
    return _released_state(thing) | gained


def _released_state(instance: Instance) -> dict[str, Any]:
    """Which attributes it had, and in which order, depended on how it was made. Its own attributes still tell that."""
    is_loaded = "basis" in vars(instance)
    is_redrafted = "now" in vars(instance)  # by `load`, for a line or a plan
    is_from_frame = "orders" in vars(instance)
    has = {
        "weights": instance.weights is not None,
        "weight_unit": instance.weights is not None,
        "buffers": instance.buffers is not None,
        "capacities": instance.capacities is not None,
        "not_before": True,
        "frozen": instance.frozen is not None or is_redrafted,
    }
    state = {name: getattr(instance, name) for name in (*_ALWAYS, *filter(has.get, has))}
    line = instance.line
    details = Details(
        line.calendar,
        line.family_column,
        line.families,
        dict(instance.carried),
        instance.orders,
        instance.now,
        instance.earlier_sequence,
    )
    if is_loaded:
        return state | {"_details": details}
    return {"_details": details} | state if is_from_frame else state
