"""An instance taken apart into its jobs and its line, in the user's unit, so that flags can change it."""

from dataclasses import replace

import numpy as np

from blockshop.instances.instance import Instance, changed, instance_of, jobs_of, line_of
from blockshop.instances.labels import machine_labels
from blockshop.instances.ticks import exact_amounts
from blockshop.planning.kept_options import Rule
from blockshop.problem.reference import passages
from blockshop.support.errors import InputError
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
        if instance.lines:
            self._add_lines(instance)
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

    def _add_lines(self, instance: Instance) -> None:
        tables = {each: exact_amounts(each.times, each.unit).tolist() for each in set(instance.by_line)}
        for row, job in enumerate(self.jobs):
            job.times_by_line = [
                tables[each][row] if instance.allowed is None or instance.allowed[line, row] else None
                for line, each in enumerate(instance.by_line)
            ]
        for line, each in enumerate(instance.by_line):
            if not np.array_equal(each.families, instance.families):  # type: ignore[arg-type]
                raise InputError("The stored instance has other families on each line, and flags cannot change it.")
            for row in each.frozen or ():
                self.jobs[row].line = line

    def on_line(self, line: int) -> "Draft":
        """One of several lines alone, with all the jobs. Those that it cannot make take no time on it."""
        draft = Draft(self.source.by_line[line])
        draft.jobs = [replace(job, times=job.times_on(line) or [0] * len(job.times)) for job in self.jobs]
        draft.family_names = list(self.family_names)
        draft.frozen = [row for row in self.frozen if self.jobs[row].line == line]
        draft.now, draft.earlier_sequence, draft.basis = self.now, self.earlier_sequence, self.basis
        return draft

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
    if instance.line.first_costs or any(each.made or each.changeovers or each.finishes for each in instance.history):
        return True
    frozen = instance.frozen or ()
    return list(passages(instance, frozen)) != list(passages(changed(instance, history=None), frozen))
