"""The recurrence of the blocking flow shop, for one machine. Every kernel is a loop around these functions.

A *head* says when the last job of a prefix leaves each machine. To append a job, take a `step` on each machine in turn.
The problem is the same with the machines and the sequence reversed, so the *tail* of a suffix is a head of that mirror
image: it says how long the suffix needs from entering each machine until its end. A head and a tail `join` to a
makespan without any more steps, which is Taillard's (1990) acceleration.
"""

from blockshop.problem.arithmetic import Time, add, maximum
from blockshop.support.compiler import inlined

# How a slot of a line is linked to the next (see `slots.py`).
BLOCKING = 0  # a job stays until the next slot is free
BUFFERED = 1  # a job leaves once it is done, and waits for the next slot in an unlimited buffer
SHARED = 2  # the two are places of one station. The earlier takes over when the later was last left
SHARED_MIRRORED = 3  # the same, as the mirror image has it


@inlined
def step(entry: Time, time: Time, next_is_free: Time) -> Time:
    """When a job leaves a machine: once it is done, and the job ahead has left the next machine.

    Nothing blocks the last machine. There `next_is_free` is any moment that has passed, such as `entry`.
    """
    return maximum(add(entry, time), next_is_free)


@inlined
def linked_step(link: int, entry: Time, time: Time, next_is_free: Time) -> tuple[Time, Time]:
    """The step on any line: when a job enters the next slot, and from when its own is free for the job behind."""
    onward = step(entry, time, next_is_free)
    if link == BLOCKING:
        return onward, onward
    if link == SHARED:
        return onward, next_is_free
    done = step(entry, time, entry)
    if link == BUFFERED:
        return onward, done
    return done, onward


@inlined
def join(makespan: Time, head: Time, tail: Time) -> Time:
    """The makespan over the machines so far, and one more on which the critical path may pass from head to tail."""
    return maximum(add(head, tail), makespan)
