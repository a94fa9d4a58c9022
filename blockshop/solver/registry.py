"""Every algorithm, and what it supports. The command's choices, the refusals, the placement of a sweep's runs and the
table in the manual all come from here. An algorithm's code is imported only when it is asked for.
"""

from dataclasses import dataclass, replace
from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from blockshop.support import clock
from blockshop.support.errors import BackendError, InputError, unknown

if TYPE_CHECKING:
    from blockshop.problem.problem import Problem
    from blockshop.search.task import Outcome, Task

FEATURES = ("releases", "setups", "buffers", "capacities", "waiting limits", "frozen jobs")  # of a line


@dataclass(frozen=True, kw_only=True)
class Algorithm:
    name: str
    summary: str
    iteration: str | None  # what one is, if it has any
    search: str  # its function, as module:name. It takes a task and settings, and gives an outcome
    defaults: str  # its settings, a frozen dataclass, likewise
    features: tuple[str, ...] = FEATURES
    takes_lots: bool = True  # and all else that `problem/lots.py` states
    takes_lines: bool = False  # several
    takes_terms: bool = True  # several, in one objective
    backends: tuple[str, ...] = ("cpu",)
    default_seconds: float | None = 5.0  # the limit when the caller gives neither a time nor an iteration count
    is_rules: bool = False  # its function takes a list of tasks, and runs them as replications of rules
    is_exact: bool = False  # given the time, it proves the optimum
    is_pinned: bool = False  # a seed and an iteration count give the same sequence in every release
    is_planner: bool = False  # it begins from the planner's rule, whole orders and the earlier plan

    def settings(self, parameters: Any = None) -> Any:
        """Its defaults, with a user's parameters put in."""
        from blockshop.support.settings import configured

        return configured(_imported(self.defaults), parameters)

    def run(self, tasks: list["Task"], settings: Any) -> list["Outcome"]:
        """Run replications that share one budget."""
        from blockshop.search.engine import in_turn

        search = _imported(self.search)
        return search(tasks, settings) if self.is_rules else in_turn(search, tasks, settings)

    def check_problem(self, problem: "Problem") -> None:
        """Refuse what it would otherwise leave out in silence."""
        if lacking := self.lacks(problem):
            able = ", ".join(other.name for other in ALGORITHMS.values() if not other.lacks(problem))
            raise InputError(f"{self.name} does not support {' or '.join(lacking)}. Choose from: {able}.")

    def lacks(self, problem: "Problem") -> list[str]:
        """An algorithm that takes all the features takes whatever a `Problem` can express."""
        from blockshop.problem.lines import SEVERAL_LINES, LinesProblem
        from blockshop.problem.lots import LotProblem

        if isinstance(problem, LinesProblem):
            lacking = {name for part in problem.parts for name in self.lacks(part)}
            return sorted(lacking if self.takes_lines else lacking | {SEVERAL_LINES})
        lacking = set() if self.features == FEATURES else set(problem.features) - set(self.features)
        if isinstance(problem, LotProblem) and not self.takes_lots:
            lacking |= problem.beyond
        if len(problem.objective.terms) > 1 and not self.takes_terms:
            lacking.add("an objective of several terms")
        return sorted(lacking)

    def check_backend(self, backend: str) -> None:
        if backend not in ("auto", *self.backends):
            able = ", ".join(other.name for other in ALGORITHMS.values() if backend in other.backends)
            raise BackendError(f"{self.name} runs on the CPU only. Leave out the back end, or choose from: {able}.")


@cache
def _imported(name: str) -> Any:
    with clock.compiling():
        return resolve_name(f"blockshop.{name}")


def _trajectory(name: str, summary: str, iteration: str, settings_module: str) -> Algorithm:
    """A search that is written as rules, and so runs on both back ends."""
    return Algorithm(
        name=name,
        summary=summary,
        iteration=iteration,
        search="search.engine:run_replications",
        defaults=f"{settings_module}:{name.upper()}",
        backends=("cpu", "gpu"),
        is_rules=True,
    )


def _from_the_paper(name: str, summary: str) -> Algorithm:
    return replace(
        _trajectory(name, summary, "a destruction and a construction", "search.greedy.settings"),
        is_pinned=True,
        takes_lines=True,
    )


def _iterated(name: str, summary: str) -> Algorithm:
    return _trajectory(name, summary, "a perturbation and a descent", "search.iterated.settings")


def _exact(name: str, summary: str, iteration: str, features: tuple[str, ...] = FEATURES) -> Algorithm:
    return Algorithm(
        name=name,
        summary=summary,
        iteration=iteration,
        search=f"solver.exact:{name}",
        defaults=f"solver.exact:{name.upper()}",
        features=features,
        takes_lots=name == "exact",
        takes_terms=name == "exact",
        takes_lines=name != "milp",
        default_seconds=60,
        is_exact=True,
    )


_ALL = [
    Algorithm(
        name="auto",
        summary="The default solver, and the strongest",
        iteration="a step of its walk",
        search="solver.auto:auto",
        defaults="solver.auto:AUTO",
        takes_lines=True,
        backends=("cpu", "gpu"),
        is_planner=True,
    ),
    Algorithm(
        name="neh",
        summary="Each job in turn at its best position",
        iteration=None,
        search="search.greedy.settings:neh",
        defaults="search.greedy.settings:NEH",
        takes_lines=True,
        backends=("cpu", "gpu"),
        default_seconds=None,
        is_rules=True,
        is_pinned=True,
    ),
    _from_the_paper("ig", "Iterated greedy"),
    _from_the_paper("igall", "Iterated greedy that also improves the partial sequence"),
    _from_the_paper("igq1", "Iterated greedy that learns its temperature, and to destroy 2 to 7 jobs"),
    _from_the_paper("igq2", "Iterated greedy that learns its temperature, and to destroy 1 to 3 jobs"),
    _from_the_paper("qig", "Iterated greedy that learns by episodes to destroy 1 to 3 jobs"),
    _iterated("qils", "Iterated local search that learns its perturbation"),
    _iterated("qvns", "Variable neighbourhood search that learns where to shake and where to descend"),
    Algorithm(
        name="beam",
        summary="Beam search with learned prices",
        iteration="a unit of width",
        search="search.beam.search:beam_search",
        defaults="search.beam.search:BEAM",
        takes_lots=False,
    ),
    _exact("milp", "The paper's mixed-integer model", "a node", features=()),
    _exact("cp", "The paper's constraint model", "a conflict"),
    _exact("exact", "Branch and bound", "a node"),
]
ALGORITHMS = {algorithm.name: algorithm for algorithm in _ALL}


def algorithm_named(name: str) -> Algorithm:
    if not isinstance(name, str) or name not in ALGORITHMS:
        raise unknown("algorithm", name, ALGORITHMS)
    return ALGORITHMS[name]
