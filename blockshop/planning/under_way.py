"""When the operations and changeovers that have begun come to their end, on a re-plan of a line with stops.

What is under way has as much work left as the earlier plan says, and does it from now on under the new rules.
"""

from dataclasses import replace
from datetime import datetime
from fractions import Fraction

from blockshop.files.reading import Reading
from blockshop.instances.calendar import MICROSECOND
from blockshop.instances.history import Changeover
from blockshop.instances.job import Amount
from blockshop.instances.stops import Stops
from blockshop.instances.units import SECONDS_IN
from blockshop.planning.draft import Draft
from blockshop.planning.replanning import Progress
from blockshop.planning.stations import short_name
from blockshop.support.names import listing


class UnderWay:
    """Moments are by the clock, in the user's unit."""

    def __init__(self, draft: Draft, progress: Progress, now: datetime | None) -> None:
        plan, line = progress.plan, draft.line
        self._draft, self._progress = draft, progress
        unit = Fraction(SECONDS_IN[str(draft.source.time_unit)] * 10**6)
        lengths = [max(job.times) for job in plan.jobs] + [each.length for made in plan.changeovers for each in made]
        down = sum((end - begin) // MICROSECOND for station in line.stations for begin, end in station.down) / unit
        self._new = Stops(line, unit, progress.now + max(lengths, default=0) + down)
        old_line = replace(plan.line, calendar=plan.calendar or line.calendar)
        self._old = Stops(old_line, unit, max([progress.now, *plan.ends]))
        self._now = max(0, self._new.since_start(now)) if now else self._new.closed.finish_at(progress.now)
        self._is_behind = progress.reached[-1] < progress.now
        self._reached = self._old.closed.start_at(progress.reached[-1]) if self._is_behind else self._now

    def finishes(self, machine: int, count: int) -> tuple[Amount, ...]:
        """Of the first so many of the jobs that are kept."""
        return tuple(self._finish(position, machine) for position in self._progress.kept[:count])

    def _finish(self, position: int, machine: int) -> Amount:
        planned, closed = self._planned_finish(position, machine), self._new.closed
        if planned > self._reached:
            return self._new.stations[machine].work.finish(self._now, self._work_left(position, machine))
        delay = self._progress.delay(position)
        return closed.finish_at(closed.worked(planned) + delay) if delay else planned

    def begin_of(self, changeover: Changeover, machine: int, delay: Amount) -> Amount:
        """In working time, on a line that is behind: such that as much of it is done by now as the plan had done."""
        old, new = self._old.stations[machine].idle, self._new.stations[machine].idle
        began = self._old.closed.start_at(changeover.begin)
        done = min(changeover.length, old.worked(self._reached) - old.worked(began))
        latest = self._new.closed.worked(new.start_at(new.worked(self._now) - done))
        return latest if done < changeover.length else min(latest, changeover.begin + delay)

    def end_of(self, changeover: Changeover, machine: int) -> Amount:
        """In working time."""
        closed, idle = self._new.closed, self._new.stations[machine].idle
        return closed.worked(idle.finish(closed.start_at(changeover.begin), changeover.length))

    def without_paused(self, entered: list[int], reading: Reading) -> list[int]:
        """From so many jobs that have entered each machine in the plan, to those that are taken to have entered.

        A line that is behind would not have put a job into a no-pause station just before a stop. That job still waits,
        and holds back the others. On a line that is on time, the job is in there and has to pause.
        """
        stations, entered = self._draft.line.stations, entered.copy()
        for machine, station in enumerate(stations):
            paused = [each for each in range(entered[machine]) if station.no_pause and self._will_pause(each, machine)]
            if paused:
                orders = listing(dict.fromkeys(self._progress.orders[position] for position in paused))
                name = short_name(self._draft.station_names[machine])
                if self._is_behind:
                    reading.say(f"{name} cannot pause, so these enter it only after its next stop: {orders}.")
                    entered[machine] = paused[0]
                else:
                    reading.warn(f"{name} cannot pause, but these have begun there and meet a stop: {orders}.")
        for machine in range(1, len(stations)):
            entered[machine] = min(entered[machine - 1 : machine + 1])
        for machine, station in reversed(list(enumerate(stations[:-1]))):
            entered[machine] = int(min(entered[machine], entered[machine + 1] + station.capacity + station.buffer))
        return entered

    def _will_pause(self, position: int, machine: int) -> bool:
        return self._finish(position, machine) > self._now + self._work_left(position, machine)

    def _planned_finish(self, position: int, machine: int) -> Amount:
        plan = self._progress.plan
        if plan.finishes:
            return plan.finishes[position][machine]
        return self._old.closed.finish_at(plan.starts[position][machine] + plan.jobs[position].times[machine])

    def _work_left(self, position: int, machine: int) -> Amount:
        work = self._old.stations[machine].work
        return max(0, work.worked(self._planned_finish(position, machine)) - work.worked(self._reached))
