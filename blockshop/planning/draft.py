"""An instance taken apart, job by job and in the user's unit, so that flags can change it."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.instances.details import Details
from blockshop.instances.features import NO_DEADLINE
from blockshop.instances.instance import FEATURES, Instance, details_of, with_details
from blockshop.instances.labels import job_labels, machine_labels
from blockshop.support.names import name_key

Amount = int | Fraction


@dataclass
class Job:
    name: str
    order: str  # of which it is a piece, or else its own name
    times: list[Amount]
    due: Amount | None = None
    weight: Amount = 1
    release: Amount = 0
    not_before: Amount = 0
    family: int = 0
    carried: dict[str, str] = field(default_factory=dict)


class Draft:
    """`features` are the keywords of `Instance` that the finished instance is given."""

    def __init__(self, instance: Instance) -> None:
        self.source = instance
        self.details: Details = details_of(instance)
        self.features = {feature for feature in FEATURES if getattr(instance, feature) is not None}
        self.stations = list(map(str, machine_labels(instance)))
        self.jobs = _jobs(instance)
        self.family_names = list(self.details.family_names or _numbered_families(instance))
        self.setups = None if instance.setups is None else _in_unit(instance.setups, instance.unit)
        self.buffers: list[float] = list(instance.buffers or [0] * (instance.m - 1))
        self.capacities = list(instance.capacities or [1] * instance.m)
        self.frozen = list(instance.frozen or ())

    def family_named(self, name: str) -> int:
        """Its index. A new name gets the next."""
        keys = list(map(name_key, self.family_names))
        if name_key(name) in keys:
            return keys.index(name_key(name))
        self.family_names.append(name)
        return len(keys)

    def finished(self) -> Instance:
        jobs = self.jobs
        names = [job.name for job in jobs]
        are_numbers = self.source.jobs is None and names == [str(row + 1) for row in range(len(jobs))]
        of_jobs: dict[str, Any] = {
            "due": [job.due for job in jobs],
            "weights": [job.weight for job in jobs],
            "releases": [job.release for job in jobs],
            "not_before": [job.not_before for job in jobs],
            "families": [job.family for job in jobs],
        }
        instance = Instance(
            [job.times for job in jobs],
            name=self.source.name,
            jobs=None if are_numbers else names,
            machines=self.source.machines,
            time_unit=self.source.time_unit,
            setups=self.setups,
            buffers=self.buffers if any(self.buffers) else None,
            capacities=self.capacities if max(self.capacities) > 1 else None,
            frozen=self.frozen,
            **{feature: values for feature, values in of_jobs.items() if feature in self.features},
        )
        details = replace(
            self.details,
            family_names=self.details.family_names and tuple(self.family_names),
            carried={column: tuple(job.carried.get(column, "") for job in jobs) for column in self.details.carried},
            orders=tuple(job.order for job in jobs) if any(job.order != job.name for job in jobs) else None,
        )
        return with_details(instance, **vars(details))


def _jobs(instance: Instance) -> list[Job]:
    details = details_of(instance)
    unit = instance.unit
    names = list(map(str, job_labels(instance)))
    jobs = list(map(Job, names, details.orders or names, _in_unit(instance.times, unit).tolist()))
    for row, job in enumerate(jobs):
        if instance.due is not None and instance.due[row] != NO_DEADLINE:
            job.due = int(instance.due[row]) * unit
        if instance.weights is not None:
            job.weight = int(instance.weights[row]) * instance.weight_unit
        if instance.releases is not None:
            job.release = int(instance.releases[row]) * unit
        if instance.not_before is not None:
            job.not_before = int(instance.not_before[row]) * unit
        if instance.families is not None:
            job.family = int(instance.families[row])
        job.carried = {column: texts[row] for column, texts in details.carried.items()}
    return jobs


def _numbered_families(instance: Instance) -> list[str]:
    return [] if instance.families is None else [str(family) for family in range(instance.families.max() + 1)]


def _in_unit(ticks: NDArray[np.int64], unit: Fraction) -> NDArray[Any]:
    return ticks if unit == 1 else ticks.astype(object) * unit
