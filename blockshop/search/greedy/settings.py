"""NEH and the paper's five algorithms, as settings of the rules of iterated greedy."""

from dataclasses import dataclass, replace
from typing import Any, Literal

from blockshop.problem.lines import LinesProblem
from blockshop.rules.learning import MOST_ACTIONS, by_action
from blockshop.rules.requests import Rules, Run
from blockshop.search.engine import run_replications
from blockshop.search.greedy import adaptation, rules
from blockshop.search.task import Incumbent, Outcome, Task
from blockshop.support.errors import InputError, real_number, whole_number

_SEARCHES = {
    "none": rules.NO_SEARCH,
    "insertion": rules.REPEATED_PASSES,
    "single_pass": rules.SINGLE_PASS,
    "referenced": rules.REFERENCED,
}
_LEARNERS = {"none": adaptation.NO_LEARNER, "igq": adaptation.IGQ, "qig": adaptation.QIG}


@dataclass(frozen=True)
class Greedy:
    """The parameters of iterated greedy. `docs/methods.md` explains each, and how it reads the paper."""

    destroy: tuple[int, ...] = (4,)
    temperature: tuple[float, ...] = (0.4,)
    learner: Literal["none", "igq", "qig"] = "none"
    first_search: Literal["none", "insertion", "single_pass"] = "single_pass"
    partial_search: Literal["none", "insertion", "single_pass", "referenced"] = "none"
    local_search: Literal["insertion", "single_pass", "referenced"] = "single_pass"
    reinsertion: Literal["best", "random"] = "best"
    alpha: float = 0.6
    gamma: float = 0.8
    epsilon: float = 0.8
    decay: float = 0.996
    reward: Literal["accepted", "last_improved"] = "accepted"
    episode: int = 6
    current_weight: float = 0.3

    def __post_init__(self) -> None:
        for name in ("destroy", "temperature"):
            if not 1 <= len(getattr(self, name)) <= MOST_ACTIONS:
                raise InputError(f"{name} takes 1 to {MOST_ACTIONS} values, not {len(getattr(self, name))}.")
        for size in self.destroy:
            whole_number("destroy", size, 1)
        for factor in self.temperature:
            real_number("temperature", factor)
        for name in ("alpha", "gamma", "epsilon", "decay", "current_weight"):
            real_number(name, getattr(self, name), 0, 1)
        whole_number("episode", self.episode, 1)

    def rules(self, task: Task) -> Rules:
        return rules.RULES

    def prepare(self, run: Run, task: Task) -> None:
        for name in ("alpha", "gamma", "epsilon", "decay", "episode", "current_weight"):
            run[name] = getattr(self, name)
        run["first_search"] = _SEARCHES[self.first_search]
        run["partial_search"] = _SEARCHES[self.partial_search]
        run["full_search"] = _SEARCHES[self.local_search]
        run["reinserts_randomly"] = self.reinsertion == "random"
        if isinstance(problem := task.problem, LinesProblem):
            run["seams"] = problem.n - problem.first_seam
            if self.reinsertion == "random" and (problem.is_split or not problem.allowed.all()):
                raise InputError("Random reinsertion does not support jobs that cannot go on every line.")
        run["learner"] = _LEARNERS[self.learner]
        run["keeps_reward"] = self.reward == "last_improved"
        run["size_actions"] = len(self.destroy)
        run["sizes"][: len(self.destroy)] = self.destroy
        temperatures = [factor * task.problem.unit_temperature for factor in self.temperature]
        run["temperature_actions"] = len(temperatures)
        run["temperatures"][: len(temperatures)] = temperatures

    def snapshot(self, run: Run) -> dict[str, Any]:
        """The choices so far and for the next iteration, and the Q values behind them."""
        q = {}
        if self.learner == "igq":
            q["destroy"] = by_action(self.destroy, run["q"][adaptation.SIZE_ROW])
            q["temperature"] = by_action(self.temperature, run["q"][adaptation.TEMPERATURE_ROW])
        elif self.learner == "qig":
            q["stalled"] = by_action(self.destroy, run["q"][adaptation.STALLED])
            q["improved"] = by_action(self.destroy, run["q"][adaptation.IMPROVED])
        return {
            "iterations": int(run["iterations"]),
            "destroy": self.destroy[run["size_action"]],
            "temperature": self.temperature[run["temperature_action"]],
            "epsilon": float(run["epsilon"]),
            "destroy_counts": by_action(self.destroy, run["size_counts"]),
            "temperature_counts": by_action(self.temperature, run["temperature_counts"]),
            "q": q,
        }


IG = Greedy()
IGALL = Greedy(destroy=(2,), temperature=(0.7,), partial_search="single_pass")
_IGQ = replace(IGALL, temperature=tuple(k / 10 for k in range(1, 10)), learner="igq", local_search="referenced")
IGQ1 = replace(_IGQ, destroy=(2, 3, 4, 5, 6, 7))
IGQ2 = replace(_IGQ, destroy=(1, 2, 3))
QIG = replace(IGALL, destroy=(1, 2, 3), learner="qig", local_search="referenced")


@dataclass(frozen=True)
class Neh:
    """NEH has no parameters."""


NEH = Neh()


def neh(tasks: list[Task], _: Neh) -> list[Outcome]:
    """Each job in turn at its best position (Nawaz, Enscore and Ham, 1983). A task's start is kept if it is better."""
    incumbents = [Incumbent(task) for task in tasks]
    phases = [best.phase(replace(best.task.budget, iterations=0), start=None) for best in incumbents]
    outcomes = []
    for best, built in zip(incumbents, run_replications(phases, Greedy(first_search="none")), strict=True):
        best.offer_start()
        stopped_by = "finished" if built.stopped_by == "iterations" else built.stopped_by
        outcomes.append(best.outcome(stopped_by=stopped_by, threads=built.threads, backend=built.backend))
    return outcomes
