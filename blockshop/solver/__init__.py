"""The entrance to every algorithm."""

from blockshop.solver.result import Result
from blockshop.solver.solving import replicate, solve

__all__ = ["Result", "replicate", "solve"]
