"""A user's own cost. It is computed in a process of its own, where the algorithm that it judges cannot change it."""

import inspect
from collections.abc import Callable
from functools import partial
from math import isclose, isfinite
from numbers import Integral, Real
from typing import Any

from blockshop.instances import Instance
from blockshop.instances.solution import Sequences
from blockshop.orchestration.functions import loading
from blockshop.orchestration.functions.code import UserFunction
from blockshop.solver.functions import seed_global_generators
from blockshop.support.errors import InputError
from blockshop.support.processes import Deadline, Process, ProcessError

_MOST_SECONDS = 600.0  # to load it, or for one cost

_loaded: Callable[[Sequences], Any]  # in that process


class OwnCost:
    """The costs of one instance's solutions."""

    def __init__(self, process: Process, function: UserFunction, copies: loading.Copies, instance: Instance) -> None:
        self._process = process
        self._name = function.name
        self._copies = copies
        self._is_first = True
        self._call("_load", function, copies, instance)

    def __call__(self, sequence: Sequences) -> int | float:
        """The first is computed twice, since the least of many noisy costs would flatter the run that tries most."""
        cost = self._call("_cost", sequence)
        if self._is_first and not isclose(cost, again := self._call("_cost", sequence)):
            raise InputError(f"The objective {self._name} gives one solution {cost} and then {again}. Fix its seed.")
        self._is_first = False
        return cost

    def _call(self, name: str, *arguments: Any) -> Any:
        try:
            return self._process.call(f"{__name__}:{name}", *arguments, deadline=Deadline(_MOST_SECONDS))
        except (InputError, ProcessError) as error:
            cause = loading.with_original_paths(str(error), self._copies)
            raise InputError(f"The objective {self._name} failed. {cause}") from error


def check_signature(function: Callable[..., Any], name: str) -> None:
    try:
        inspect.signature(function).bind("instance", "solution")
    except TypeError as error:
        raise InputError(f"Cannot call the objective {name} with an instance and a solution: {error}.") from error


def _load(function: UserFunction, copies: loading.Copies, instance: Instance) -> None:
    global _loaded
    seed_global_generators(0)
    _loaded = partial(loading.load(function, copies), instance)


def _cost(sequence: Sequences) -> int | float:
    """A cost that draws from the global generators meets the same scenarios for every solution of every run."""
    seed_global_generators(0)
    cost = _loaded(sequence)
    if not isinstance(cost, Real) or not isfinite(cost):
        raise InputError(f"It must return a finite number, not {cost!r:.60}.")
    return int(cost) if isinstance(cost, Integral) and abs(float(cost)) < 2**62 else float(cost)
