"""Blockshop: a fast evaluator and solver for the blocking flow shop. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from blockshop import kernels
    from blockshop.evaluator import Evaluator
    from blockshop.instances import Instance, generate
    from blockshop.orchestration.store.frames import read_runs
    from blockshop.orchestration.sweeping import sweep
    from blockshop.planning.loading import load
    from blockshop.problem.schedule import Schedule, evaluate
    from blockshop.reports.schedules import draw, save
    from blockshop.reports.study.report import report
    from blockshop.solver.bounding import Bound, bound
    from blockshop.solver.result import Result
    from blockshop.solver.solving import replicate, solve
    from blockshop.support.errors import BackendError, BlockshopError, InputError

__version__ = "0.2.0"

__all__ = [
    "BackendError",
    "BlockshopError",
    "Bound",
    "Evaluator",
    "InputError",
    "Instance",
    "Result",
    "Schedule",
    "bound",
    "draw",
    "evaluate",
    "generate",
    "kernels",
    "load",
    "read_runs",
    "replicate",
    "report",
    "save",
    "solve",
    "sweep",
]

_HOMES = {
    "support.errors": ("BackendError", "BlockshopError", "InputError"),
    "instances": ("Instance", "generate"),
    "planning.loading": ("load",),
    "problem.schedule": ("Schedule", "evaluate"),
    "orchestration.sweeping": ("sweep",),
    "orchestration.store.frames": ("read_runs",),
    "evaluator": ("Evaluator",),
    "solver.result": ("Result",),
    "solver.solving": ("replicate", "solve"),
    "solver.bounding": ("Bound", "bound"),
    "reports.schedules": ("draw", "save"),
    "reports.study.report": ("report",),
}


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that `import blockshop` costs nothing."""
    if name == "kernels":
        return import_module("blockshop.kernels")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"blockshop.{home}"), name)
    raise AttributeError(f"module 'blockshop' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
