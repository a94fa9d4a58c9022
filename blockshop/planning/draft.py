"""An instance taken apart into its jobs and its line, in the user's unit, so that flags can change it."""

from dataclasses import replace

from blockshop.instances.instance import Instance, changed, instance_of, jobs_of, line_of
from blockshop.instances.labels import machine_labels
from blockshop.planning.kept_options import Rule
from blockshop.problem.reference import passages
from blockshop.support.names import name_key


class Draft:
    """Every job has a name and an order here, if only its number. Its family is an index into `family_names`."""

    def __init__(self, instance: Instance) -> None:
        self.source = instance
        self.line = line_of(instance)
        self.station_names = list(map(str, machine_labels(instance)))
        self.jobs = jobs_of(instance)
        for number, job in enumerate(self.jobs, 1):
            job.name = str(number) if job.name is None else job.name
            job.order = job.order or job.name
        family_count = 0 if instance.families is None else instance.families.max() + 1
        self.family_names = list(self.line.families or map(str, range(family_count)))
        self.frozen = list(instance.frozen or ())
        self.now = instance.now
        self.earlier_sequence = instance.earlier_sequence
        self.basis = instance.basis
        self.rules: dict[int, Rule] = {}  # for the changeovers that flags give, by machine
        self.cost_rules: dict[int, Rule] = {}  # and for what they cost
        self.family_columns: dict[int, str] = {}  # by machine, where stations have families of their own
        self.history = instance.history and tuple(each.converted(instance.unit.__mul__) for each in instance.history)

    def family_named(self, name: str) -> int:
        """Its index. A new name gets the next."""
        keys = list(map(name_key, self.family_names))
        if name_key(name) in keys:
            return keys.index(name_key(name))
        self.family_names.append(name)
        return len(keys)

    def finished(self) -> Instance:
        source = self.source
        if source.jobs is None and all(job.name == str(number) for number, job in enumerate(self.jobs, 1)):
            for job in self.jobs:
                job.name = None
        line = replace(self.line, families=self.line.families and tuple(self.family_names), stated=frozenset())
        instance = instance_of(
            self.jobs, line, name=source.name, time_unit=source.time_unit, frozen=self.frozen, history=self.history
        )
        kept = {name: getattr(source, name) for name in ("objective", "by_piece", "split_orders")}
        instance = changed(instance, now=self.now, earlier_sequence=self.earlier_sequence, basis=self.basis, **kept)
        return instance if _needs_history(instance) else changed(instance, history=None)


def _needs_history(instance: Instance) -> bool:
    """Often the frozen jobs say all. Evaluators can then take the instance."""
    if instance.history is None:
        return False
    if instance.line.first_costs or any(station.made or station.changeovers for station in instance.history):
        return True
    frozen = instance.frozen or ()
    return list(passages(instance, frozen)) != list(passages(changed(instance, history=None), frozen))
