"""A changeover begins when the job before has left. In a new plan, that moment may be past."""

import sys
from typing import TYPE_CHECKING

from blockshop.support.text import printable

if TYPE_CHECKING:
    from blockshop.problem.schedule import Schedule


def warn_of_changeovers_before_now(schedule: "Schedule") -> None:
    """Name each station at which the time from --now is too short to change over for the first job that is to start."""
    from blockshop.instances.labels import machine_labels, order_labels
    from blockshop.instances.timeline import Timeline
    from blockshop.instances.units import shown
    from blockshop.problem.operations import Operations

    instance = schedule.instance
    if instance.now is None or not instance.line.has_changeovers:
        return
    operations = Operations(Timeline.of(instance), schedule.sequence)
    starts = operations.ticks.start
    position = sum(start * instance.unit < instance.now for start in starts[:, 0].tolist())
    if position == instance.n:
        return
    job = schedule.sequence[position]
    order = order_labels(instance)[job]
    latest_begins = (starts[position] - operations.changeover[position]).tolist()
    for station, begin in zip(machine_labels(instance), latest_begins, strict=True):
        if (lead := instance.now - begin * instance.unit) > 0:
            message = (
                f"The plan counts on the changeover for {order} at {station} having begun "
                f"{shown(float(lead), instance.time_unit)} before now. If it has not, that job waits there for as long."
            )
            print(printable(message), file=sys.stderr)
