"""Re-planning: the jobs that have started stay in front, and each operation that has begun keeps its times."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from math import inf

from blockshop.files.reading import Reading
from blockshop.instances.instance import Instance
from blockshop.instances.job import Amount, Job, piece_name
from blockshop.planning.calendar_options import as_duration
from blockshop.planning.draft import Draft
from blockshop.planning.matching import orders_in_sheet
from blockshop.planning.plan_file import EarlierPlan
from blockshop.support.errors import InputError
from blockshop.support.names import listing, name_key, names_in


@dataclass
class Progress:
    """How far the line has come in an earlier plan."""

    plan: EarlierPlan
    now: Amount
    reached: list[Amount]  # for each job and one more, the moment of the plan at which its line stands now
    orders: list[str]  # for each of its jobs, the order as the sheet spells it
    kept: list[int]  # the positions of the started jobs, unless the sheet says otherwise of them

    def is_finished(self, position: int) -> bool:
        reached = self.reached[position]
        return self.plan.starts[position][0] < reached and self.plan.ends[position] <= reached

    def has_begun(self, position: int, machine: int) -> bool:
        return self.plan.starts[position][machine] < self.reached[position] or self.is_finished(position)

    def delay(self, position: int) -> Amount:
        """If the line is behind, what is on it runs so much later than planned. What has left it keeps its times."""
        has_left = position < len(self.plan.jobs) and self.is_finished(position)
        return 0 if has_left else self.now - self.reached[position]

    def on_line(self, line: int, plan: EarlierPlan, reached: Amount) -> "Progress":
        """From that of all lines together. `plan` and `reached` are this line's own."""
        positions = [position for position, job in enumerate(self.plan.jobs) if job.line == line]
        kept = set(self.kept)
        return Progress(
            plan,
            self.now,
            [reached] * (len(positions) + 1),
            [self.orders[position] for position in positions],
            [place for place, position in enumerate(positions) if position in kept],
        )


def plans_for(plan: EarlierPlan, names: Sequence[str], sheet: Instance) -> list[EarlierPlan]:
    """That of each line, and then those of lines that are gone. A new line has the stations of the plan's first."""
    stated = names_in((plan.options or {}).get("lines", ()))
    if not plan.lines and len(names) < 2 and not (names and stated):
        return [plan]
    if not names:
        raise InputError(f"{plan.title} is for the lines {listing(plan.lines)}. Give --lines or their routings again.")
    if not plan.lines:
        if not stated and len(set(sheet.by_line)) > 1:
            raise InputError(f"{plan.title} is for one line, and does not say which of {listing(names)} that is.")
        plan = replace(plan, lines={(stated or names)[0]: replace(plan)})
    earlier = {name_key(name): replace(each, name=name) for name, each in plan.lines.items()}
    line = replace(plan.line, stations=tuple(replace(station, down=()) for station in plan.line.stations))
    empty = replace(plan, line=line, jobs=[], starts=[], ends=[], finishes=[], changeovers=[[] for _ in line.stations])
    return [*(replace(earlier.pop(name_key(name), empty), name=name) for name in names), *earlier.values()]


def carry_on(
    draft: Draft, plans: list[EarlierPlan], now: Amount, behind: list[Amount], reading: Reading
) -> list[Progress]:
    """Freeze the started jobs, which are the first pieces of their orders. Those that the sheet lacks come back.

    `plans` are as `plans_for` gives them. `behind` and the result have an entry for each line.
    """
    _check_follows(draft, plans[0], now, max(behind))
    for each in plans:
        if each.jobs and not each.starts:
            _take_times_from_sheet(draft, each)
    reached = [now - time for time in behind]
    progress = _all_lines_together(draft, plans, now, reached)
    plan = progress.plan
    in_sheet = Counter(str(job.order) for job in draft.jobs)
    if reading.counts_open_pieces:
        _add_finished_pieces(draft, progress, reading)
    else:
        _follow_finished_pieces(draft, progress, reading)
    kept = f"{len(progress.kept):,} of its {len(plan.jobs):,} jobs"
    reading.say(f"Started before now, and kept as in {plan.title}: {kept}.")
    _tell_changes(draft, progress, in_sheet, reading)
    _freeze_started(draft, progress, [each.name for each in plans], reading)
    return [progress.on_line(line, plans[line], moment) for line, moment in enumerate(reached)]


def _all_lines_together(draft: Draft, plans: list[EarlierPlan], now: Amount, reached: list[Amount]) -> Progress:
    """As one plan, which has the started jobs first. Each knows its line."""
    for gone in plans[len(reached) :]:
        if gone.starts and gone.starts[0][0] < now:
            raise InputError(
                f"{gone.jobs[0].name} has started on {gone.name} in {gone.title}, so that line must stay. "
                "To give it no more work, name the others in a column, and add --assigned."
            )
    reached = reached + [now] * (len(plans) - len(reached))
    places = sorted(
        (starts[0] >= reached[line], line, position)
        for line, plan in enumerate(plans)
        for position, starts in enumerate(plan.starts)
    )
    plan = replace(
        plans[0],
        jobs=[replace(plans[line].jobs[position], line=line) for _, line, position in places],
        starts=[plans[line].starts[position] for _, line, position in places],
        ends=[plans[line].ends[position] for _, line, position in places],
    )
    started = sum(not is_waiting for is_waiting, *_ in places)
    orders = orders_in_sheet(plan, draft.jobs, draft.basis.has_names, started)
    return Progress(plan, now, [reached[line] for _, line, _ in places], orders, list(range(started)))


def leave_out_done(draft: Draft, done: dict[str, int], reading: Reading) -> None:
    """So many pieces of each order were finished without being in a plan."""
    pieces = Counter(str(job.order) for job in draft.jobs)
    done = {order: min(count, pieces[order]) for order, count in done.items() if count and pieces[order]}
    if not done:
        return
    reading.say(f"Finished, and not planned: {listing(f'{count} of {order}' for order, count in done.items())}.")
    numbers: Counter[str] = Counter()
    jobs = []
    for job in draft.jobs:
        order = str(job.order)
        numbers[order] += 1
        if numbers[order] <= pieces[order] - done.get(order, 0):
            jobs.append(job)
    draft.jobs = jobs
    draft.basis = replace(draft.basis, done=done)


def hold_back(draft: Draft, now: Amount) -> None:
    """All jobs but those that are frozen so far. Their flow times still count from their releases."""
    frozen = set(draft.frozen)
    for row, job in enumerate(draft.jobs):
        job.not_before = max(job.not_before or 0, 0 if row in frozen else now)


def check_same_room(draft: Draft, progress: Progress) -> None:
    """Refuse a line on which the started jobs could not have stood where they did."""
    plan = progress.plan
    for before, after in zip(plan.line.stations, draft.line.stations, strict=True) if progress.kept else ():
        if before.buffer != after.buffer:
            had, has, flag = f"a buffer of {_size(before.buffer)} after", _size(after.buffer), "--buffer"
        elif before.capacity > after.capacity:
            had, has, flag = f"room for {before.capacity} in", str(after.capacity), "--capacity"
        else:
            continue
        raise InputError(
            f"{plan.title} has {had} {before.name}, and this line {has}. "
            f"The jobs that have started would not keep their times, so give {flag} as before or leave it out."
        )


def _check_follows(draft: Draft, plan: EarlierPlan, now: Amount, behind: Amount) -> None:
    if (stations := list(plan.line.machines or ())) != draft.station_names:
        raise InputError(f"{plan.title} has the stations {listing(stations)}, and not {listing(draft.station_names)}.")
    if now < plan.now * (1 - 1e-12):  # which was stored as a float
        raise InputError(f"--now is before the moment at which {plan.title} was planned. Re-plan from an older one.")
    if behind > now:
        raise InputError(f"--behind is more than the working time from the start of {plan.title} until now.")


def _take_times_from_sheet(draft: Draft, plan: EarlierPlan) -> None:
    """For a plan of bare times, which it does not repeat."""
    times = {job.name: list(job.times) for job in draft.jobs}
    if times.keys() != {job.name for job in plan.jobs}:
        raise InputError(f"{plan.title} has other jobs, and lacks their times. Write it with --output plan.json.")
    plan.jobs = [replace(job, times=times[job.name]) for job in plan.jobs]
    plan.work_out_starts()


# What the sheet says is finished


def _follow_finished_pieces(draft: Draft, progress: Progress, reading: Reading) -> None:
    """Pieces that are not finished as planned are planned again. Those that are finished early leave the plan."""
    plan, orders = progress.plan, progress.orders
    started: dict[str, list[int]] = defaultdict(list)
    for position in progress.kept:
        started[orders[position]].append(position)
    spellings = {job.order: order for job, order in zip(plan.jobs, orders, strict=True)}
    done = {spellings.get(order, order): count for order, count in plan.done.items()}
    dropped = set()
    again = []
    for order, count in reading.finished.items():
        finished = sum(map(progress.is_finished, started[order]))
        of_plan = max(0, count - done.get(order, 0))
        done[order] = count - min(of_plan, finished)
        dropped.update(started[order][min(of_plan, finished) : max(of_plan, finished)])
        if of_plan < finished:
            again.append(f"{finished - of_plan} of {order}")
    if again:
        reading.warn(
            f"Finished by now in {plan.title}, but not in the sheet, and so planned again: {listing(again)}. "
            "If the whole line is late, see --behind."
        )
    progress.kept = [position for position in progress.kept if position not in dropped]
    leave_out_done(draft, done, reading)


def _add_finished_pieces(draft: Draft, progress: Progress, reading: Reading) -> None:
    """A quantity such as "Open qty" leaves them out."""
    orders = progress.orders
    finished = Counter(orders[position] for position in progress.kept if progress.is_finished(position))
    planned, open_pieces = Counter(orders), Counter(job.order for job in draft.jobs)
    if finished and all(open_pieces[order] == planned[order] for order in finished):
        raise InputError(
            f"By now {progress.plan.title} has finished pieces of {listing(finished)}, but the sheet has as many open "
            "as before. If it is up to date, add --behind. If it counts finished pieces too, name the column Qty."
        )
    last_pieces = {str(job.order): job for job in draft.jobs}
    counted = [order for order in finished if order in last_pieces]
    draft.jobs += [replace(last_pieces[order]) for order in counted for _ in range(finished[order])]
    _number_pieces(draft, set(counted))
    reading.say("The quantities are those that are open, without the finished pieces.")


# The sheet's orders against the plan's


def _tell_changes(draft: Draft, progress: Progress, in_sheet: Counter[str], reading: Reading) -> None:
    """`in_sheet` counts the pieces of each order as the sheet has them."""
    plan, orders = progress.plan, progress.orders
    planned, pieces = Counter(orders), Counter(str(job.order) for job in draft.jobs)
    begun = Counter(orders[position] for position in progress.kept)
    finished = Counter(orders[position] for position in progress.kept if progress.is_finished(position))
    missing = [order for order in planned if order not in in_sheet]
    gone = [order for order in missing if begun[order] < planned[order]]
    if new := [order for order in pieces if order not in planned]:
        reading.say(f"New: {listing(new)}.")
    if gone:
        reading.say(f"Cancelled: {listing(gone)}.")
    if kept := [order for order in missing if begun[order] and finished[order] < planned[order]]:
        reading.warn(f"No longer in the sheet, but what has started is kept: {listing(kept)}.")

    before, after = planned + Counter(plan.done), pieces + Counter(draft.basis.done)
    resized = {order: (before[order], after[order]) for order in planned if after[order] not in (0, before[order])}
    if resized:
        changes = (f"{order} from {old} to {new}" for order, (old, new) in resized.items())
        reading.say(f"Another quantity: {listing(changes)}.")
    if shrunk := [order for order, (old, new) in resized.items() if begun[order] and new < old]:
        left = (f"{max(0, pieces[order] - begun[order])} of {order}" for order in shrunk)
        reading.warn(f"A quantity includes the pieces that have started. So these are still to start: {listing(left)}.")

    was_late = {}
    for order, job, end in zip(orders, plan.jobs, plan.ends, strict=True):
        was_late[order] = isinstance(job.due, Amount) and end > job.due
    draft.basis = replace(draft.basis, earlier=was_late, gone=gone)


def _freeze_started(draft: Draft, progress: Progress, lines: Sequence[str], reading: Reading) -> None:
    """The earlier sequence has them first, then what else is still in the sheet, and then what is new."""
    plan, orders = progress.plan, progress.orders
    waiting: dict[str, list[int]] = defaultdict(list)
    for row in reversed(range(len(draft.jobs))):
        waiting[str(draft.jobs[row].order)].append(row)
    last_pieces = {str(job.order): replace(job) for job in draft.jobs}

    def take(position: int) -> int:
        """The order's next piece, or the one after if that is the planned one: the first may have a setup."""
        rows, planned = waiting[orders[position]], plan.jobs[position]
        is_planned = [list(draft.jobs[row].times_on(planned.line) or ()) == planned.times for row in rows[-2:]]
        return rows.pop(-2 if is_planned == [True, False] else -1)

    restored = set()
    changed = []
    draft.frozen = []
    for position in progress.kept:
        order, planned = orders[position], plan.jobs[position]
        if waiting[order]:
            row = take(position)
            draft.jobs[row].times = draft.jobs[row].times_on(planned.line) or planned.times
        else:
            row = len(draft.jobs)
            draft.jobs.append(_restored(draft, plan, position, order, last_pieces.get(order)))
            restored.add(order)
        job = draft.jobs[row]
        if _keep_as_planned(draft, job, progress, position):
            changed.append(order)
        job.line = planned.line
        job.times_by_line = [job.times if line == job.line else None for line in range(len(draft.source.lines or ()))]
        draft.frozen.append(row)
    _number_pieces(draft, restored)
    if changed:
        reading.warn(f"Changed in the sheet, but started and so kept as planned: {listing(dict.fromkeys(changed))}.")

    others = sorted(set(range(len(orders))) - set(progress.kept))
    still_planned = {take(position): position for position in others if waiting[orders[position]]}
    draft.earlier_sequence = tuple(dict.fromkeys([*draft.frozen, *still_planned, *range(len(draft.jobs))]))
    if draft.source.lines:
        positions = dict(zip(draft.frozen, progress.kept, strict=True)) | still_planned
        earlier = {row: lines[plan.jobs[position].line] for row, position in positions.items()}
        draft.basis = replace(draft.basis, earlier_lines=[earlier.get(row) for row in range(len(draft.jobs))])


def _restored(draft: Draft, plan: EarlierPlan, position: int, order: str, sibling: Job | None) -> Job:
    """A started piece that the sheet lacks. If it still has the order, the piece is like the order's others."""
    sheet, planned = draft.source, plan.jobs[position]
    if sibling:
        return replace(sibling, times=planned.times)
    if sheet.families is not None and (planned.family is None or sheet.line.has_changeovers):
        raise InputError(
            f"{planned.name} has started, but is no longer in the sheet, and {plan.title} does not say enough of it. "
            "Put it back."
        )
    return replace(
        planned,
        order=order,
        due=None if sheet.due is None else _due_in_new_calendar(planned, plan, draft),
        due_date=None if sheet.due is None else planned.due_date,
        weight=None if sheet.weights is None else planned.weight,
        release=None if sheet.releases is None else planned.release,
        family=None if sheet.families is None else draft.family_named(str(planned.family)),
        carried={column: planned.carried.get(column, "") for column in sheet.carried},
    )


def _due_in_new_calendar(planned: Job, plan: EarlierPlan, draft: Draft) -> Amount | float | datetime | None:
    time_unit = draft.source.time_unit
    if not isinstance(planned.due, Amount) or plan.calendar in (None, draft.line.calendar) or time_unit is None:
        return planned.due
    assert plan.calendar is not None
    return planned.due_date or plan.calendar.finish_at(as_duration(planned.due, time_unit)).replace(tzinfo=None)


def _keep_as_planned(draft: Draft, job: Job, progress: Progress, position: int) -> bool:
    """Whether the sheet says otherwise. Its due date, weight and the times of what has not begun hold all the same."""
    planned, starts = progress.plan.jobs[position], progress.plan.starts[position]
    as_in_sheet = list(job.times), job.family, job.release
    job.not_before = starts[0] + progress.delay(position)
    begun = sum(progress.has_begun(position, machine) for machine in range(len(starts)))
    job.times = [*planned.times[:begun], *job.times[begun:]]
    if planned.family is not None and draft.line.families and not draft.line.has_changeovers:
        job.family = draft.family_named(str(planned.family))
    if isinstance(job.release, Amount) and job.release > starts[0]:
        job.release = planned.release or 0
    return (job.times, job.family, job.release) != as_in_sheet


def _number_pieces(draft: Draft, orders: set[str]) -> None:
    """Anew, for orders that have got pieces back."""
    pieces = defaultdict(list)
    for job in draft.jobs:
        pieces[job.order].append(job)
    for order in orders:
        for number, job in enumerate(pieces[order] if len(pieces[order]) > 1 else (), 1):
            job.name = piece_name(order, number)


def _size(places: float) -> str:
    return "any number" if places == inf else str(places)
