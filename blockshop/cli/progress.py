"""A line on the terminal that shows a search while it runs."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread

from blockshop.instances import Instance
from blockshop.instances.units import shown
from blockshop.problem.objective import Objective
from blockshop.solver.result import Improvement
from blockshop.support import clock


@contextmanager
def progress_line(instance: Instance, objective: Objective) -> Iterator[Callable[[Improvement], None] | None]:
    """Yields the function to tell of improvements, or None where standard error is no terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield None
        return
    best: list[int | float] = []
    started = clock.now()
    done = Event()

    def note(improvement: Improvement) -> None:
        best[:] = [min([*best, improvement.cost])]

    def draw() -> None:
        while not done.wait(0.2):
            if best:
                cost = f"{objective.words_for(instance)} {shown(best[0], instance.time_unit)}"
                line = f"{clock.now() - started:6.1f} s   best {cost}   (Ctrl-C keeps it)"
                print(f"\r\x1b[K{line}\r", end="", file=sys.stderr, flush=True)
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    drawer = Thread(target=draw, daemon=True)
    drawer.start()
    try:
        yield note
    finally:
        done.set()
        drawer.join()
