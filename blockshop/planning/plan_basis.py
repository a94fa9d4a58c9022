"""What a plan's JSON says of the line and the jobs that it was made for. Re-planning reads it back."""

from collections.abc import Sequence
from math import inf
from typing import Any

from blockshop.instances.features import NO_DEADLINE
from blockshop.instances.instance import Instance, details_of, has_only_times, in_user_unit
from blockshop.instances.serial import calendar_to_dict

FORMAT = "blockshop-schedule"
VERSIONS = (1, 2)

_OF_VERSION_2 = ("releases", "setups", "buffers", "capacities", "not_before", "frozen")


def plan_version(instance: Instance) -> int:
    """Version 1 promises a plain blocking line that never closes."""
    calendar = details_of(instance).calendar
    has_features = any(getattr(instance, feature) is not None for feature in _OF_VERSION_2)
    return 2 if has_features or (calendar and not calendar.is_always_open) else 1


def plan_basis(instance: Instance, sequence: Sequence[int], starts: Sequence[float]) -> dict[str, Any]:
    """`starts` says when each job enters the line. It and `jobs` are by position, and in working time.

    Bare times, such as a benchmark's, are not repeated.
    """
    details = details_of(instance)
    buffers = instance.buffers or [0] * (instance.m - 1)
    basis: dict[str, Any] = {
        "calendar": details.calendar and calendar_to_dict(details.calendar),
        "now": None if details.now is None else float(details.now),
        "buffers": [None if places == inf else places for places in buffers],
        "capacities": list(instance.capacities or [1] * instance.m),
        "ticks_per_unit": instance.unit.denominator,
        "starts": list(starts),
    }
    if instance.jobs is not None or not has_only_times(instance):
        jobs_ahead = [None, *sequence[:-1]]
        basis["jobs"] = [_job(instance, job, ahead) for job, ahead in zip(sequence, jobs_ahead, strict=True)]
    return basis


def _job(instance: Instance, job: int, job_ahead: int | None) -> dict[str, Any]:
    def amounts(ticks: Any) -> list[int | float]:
        return [in_user_unit(instance, each) for each in ticks.tolist()]

    details = details_of(instance)
    fields: dict[str, Any] = {"times": amounts(instance.times[job])}
    if details.orders:
        fields["order"] = details.orders[job]
    if instance.due is not None and instance.due[job] != NO_DEADLINE:
        fields["due"] = in_user_unit(instance, instance.due[job])
    if instance.releases is not None:
        fields["release"] = in_user_unit(instance, instance.releases[job])
    if instance.weights is not None:
        fields["weight"] = float(int(instance.weights[job]) * instance.weight_unit)
    if instance.families is not None:
        family = int(instance.families[job])
        fields["family"] = details.family_names[family] if details.family_names else family
        if instance.setups is not None and job_ahead is not None:
            fields["changeovers"] = amounts(instance.setups[:, instance.families[job_ahead], family])
    if details.carried:
        fields["carried"] = {name: texts[job] for name, texts in details.carried.items()}
    return fields
