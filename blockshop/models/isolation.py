"""Runs a model in a process of its own, which is ended when the run is over.

OR-Tools' solvers may overrun a time limit by minutes, and not all can be interrupted. A process can always be stopped,
also while it builds its model. It reports each find at once, so stopping it loses little.
"""

import tempfile
from contextlib import closing
from importlib import import_module
from typing import Any, get_args

from blockshop.models.specification import MilpSolver, Specification
from blockshop.search.task import Incumbent
from blockshop.support import clock
from blockshop.support.budget import Budget
from blockshop.support.errors import BackendError
from blockshop.support.processes import Process, ProcessError, tell


def solve_isolated(best: Incumbent, specification: Specification) -> None:
    """Offer the incumbent the solver's sequences and bounds, until the solver is done or the run is over."""
    if best.over():
        return
    with tempfile.TemporaryFile() as log, closing(Process(log=log)) as process:
        try:
            _follow(process, best, specification)
        except ProcessError as error:
            log.seek(0)
            cause = " ".join([str(error).splitlines()[-1], *log.read().decode(errors="replace").splitlines()[-1:]])
            raise BackendError(f"The solver ended early. {cause} Try exact, or a smaller model.") from error


def _follow(process: Process, best: Incumbent, specification: Specification) -> None:
    budget = best.task.budget

    def is_over() -> bool:
        """The solver itself watches the iterations."""
        return budget.expired() or best.over() in ("optimal", "target")

    def take(find: dict[str, Any]) -> None:
        best.iterations = find.get("iterations", best.iterations)
        if "sequence" in find:
            best.offer(find["sequence"])
        best.prove(find.get("lower_bound", 0))
        if find.get("out_of_time") and budget.seconds is not None and not best.over():
            budget.interrupt.wait(budget.remaining())  # the margin, so that the run says what stopped it

    module = "blockshop.models.milp" if specification.model in get_args(MilpSolver) else "blockshop.models.cp"
    with clock.compiling():
        process.call(f"{__name__}:_load", module, is_cancelled=is_over)
    margin = min(2.0, 0.05 + budget.remaining() / 10)  # in which the solver can hand in its last bound
    limits = None if budget.seconds is None else budget.remaining() - margin, budget.iterations, budget.threads
    process.call(f"{__name__}:_solve", module, specification, limits, listener=take, is_cancelled=is_over)


def _load(module: str) -> None:
    import_module(module)


def _solve(module: str, specification: Specification, limits: tuple[float | None, int | None, int]) -> None:
    import_module(module).solve(specification, Budget(*limits), lambda **find: tell(find))
