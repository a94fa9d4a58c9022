"""What a plan's JSON says of the line and the jobs that it was made for. Re-planning reads it back."""

from collections.abc import Sequence
from math import inf
from typing import Any

from blockshop.instances.instance import Instance, features_of, has_only_times, in_user_unit
from blockshop.instances.serial import calendar_to_dict
from blockshop.instances.ticks import NO_DEADLINE

FORMAT = "blockshop-schedule"
VERSIONS = (1, 2)

_IN_VERSION_1 = {"due", "weights", "families"}  # which move no operation


def plan_version(instance: Instance) -> int:
    """Version 1 promises a plain blocking line that never closes."""
    calendar = instance.line.calendar
    has_features = set(features_of(instance)) - _IN_VERSION_1
    return 2 if has_features or (calendar and not calendar.is_always_open) else 1


def plan_basis(instance: Instance, sequence: Sequence[int], starts: Sequence[float]) -> dict[str, Any]:
    """`starts` says when each job enters the line. It and `jobs` are by position, and in working time.

    Bare times, such as a benchmark's, are not repeated.
    """
    line = instance.line
    basis: dict[str, Any] = {
        "calendar": line.calendar and calendar_to_dict(line.calendar),
        "now": None if instance.now is None else float(instance.now),
        "buffers": [None if station.buffer == inf else station.buffer for station in line.stations[:-1]],
        "capacities": [station.capacity for station in line.stations],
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

    fields: dict[str, Any] = {"times": amounts(instance.times[job])}
    if instance.orders:
        fields["order"] = instance.orders[job]
    if instance.due is not None and instance.due[job] != NO_DEADLINE:
        fields["due"] = in_user_unit(instance, instance.due[job])
    if instance.releases is not None:
        fields["release"] = in_user_unit(instance, instance.releases[job])
    if instance.weights is not None:
        fields["weight"] = float(int(instance.weights[job]) * instance.weight_unit)
    if instance.families is not None:
        family = int(instance.families[job])
        fields["family"] = instance.line.families[family] if instance.line.families else family
        if instance.line.has_changeovers and job_ahead is not None:
            fields["changeovers"] = amounts(instance.line.changeovers_between(instance.families[job_ahead], family))
    if instance.carried:
        fields["carried"] = {name: texts[job] for name, texts in instance.carried.items()}
    return fields
