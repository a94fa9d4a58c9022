"""QILS and QVNS, as settings of the rules of iterated local search."""

import re
from dataclasses import dataclass
from typing import Any, Literal

from blockshop.rules.learning import MOST_ACTIONS, by_action
from blockshop.rules.requests import BLOCK_INSERTION, INSERTION, JOB_SWAP, LARGEST_BLOCK, Rules, Run
from blockshop.search.iterated import payoff, perturbation, rules
from blockshop.search.task import Task
from blockshop.support.errors import InputError, real_number, unknown, whole_number

_PERTURBATIONS = {
    "insert": perturbation.INSERT,
    "swap": perturbation.SWAP,
    "adjacent": perturbation.ADJACENT,
    "block": perturbation.BLOCK,
    "rebuild": perturbation.REBUILD,
}
_NEIGHBOURHOODS = {  # and their sizes of block
    "none": (INSERTION, 1),
    "swap": (JOB_SWAP, 1),
    **{f"block{size}": (BLOCK_INSERTION, size) for size in range(2, LARGEST_BLOCK + 1)},
}


@dataclass(frozen=True)
class Iterated:
    """The parameters of QILS and QVNS. `docs/methods.md` explains each."""

    perturbations: tuple[str, ...]
    neighbourhoods: tuple[str, ...] = ("none",)
    reach: int = 16
    temperature: float = 0.7
    learner: Literal["none", "payoff"] = "payoff"
    alpha: float = 0.02
    gamma: float = 0.5
    epsilon: float = 0.2
    decay: float = 1.0

    def __post_init__(self) -> None:
        for name in ("perturbations", "neighbourhoods"):
            options = getattr(self, name)
            if not 1 <= len(options) <= MOST_ACTIONS or len(set(options)) < len(options):
                raise InputError(f"{name} takes 1 to {MOST_ACTIONS} different values, not {', '.join(options)}.")
        for name in self.perturbations:
            _kind_and_strength(name)
        for name in self.neighbourhoods:
            if name not in _NEIGHBOURHOODS:
                raise unknown("neighbourhood", name, _NEIGHBOURHOODS)
        whole_number("reach", self.reach, 1)
        real_number("temperature", self.temperature)
        for name in ("alpha", "gamma", "epsilon", "decay"):
            real_number(name, getattr(self, name), 0, 1)

    def rules(self, task: Task) -> Rules:
        return rules.INSERTION_RULES if self.neighbourhoods == ("none",) else rules.RULES

    def prepare(self, run: Run, task: Task) -> None:
        for name in ("alpha", "gamma", "epsilon", "decay", "reach"):
            run[name] = getattr(self, name)
        run["temperature"] = self.temperature * task.problem.unit_temperature
        run["learns"] = self.learner != "none"
        run["options"] = len(self.perturbations), len(self.neighbourhoods)
        for option, name in enumerate(self.perturbations):
            run["kinds"][option], run["strengths"][option] = _kind_and_strength(name)
        for option, name in enumerate(self.neighbourhoods):
            run["neighbourhoods"][option], run["block_sizes"][option] = _NEIGHBOURHOODS[name]

    def snapshot(self, run: Run) -> dict[str, Any]:
        """The choices so far and for the next iteration, and the Q values behind them."""
        snapshot: dict[str, Any] = {"iterations": int(run["iterations"]), "epsilon": float(run["epsilon"]), "q": {}}
        for choice, name, options in (
            (payoff.PERTURBATION, "perturbation", self.perturbations),
            (payoff.NEIGHBOURHOOD, "neighbourhood", self.neighbourhoods),
        ):
            snapshot[name] = options[run["chosen"][choice]]
            snapshot[f"{name}_counts"] = by_action(options, run["counts"][choice])
            if self.learner != "none" and len(options) > 1:
                for state, state_name in ((payoff.STALLED, "stalled"), (payoff.IMPROVED, "improved")):
                    values = run["q"][payoff.table_row(choice, state)]
                    snapshot["q"][f"{name}, {state_name}"] = by_action(options, values)
        return snapshot


def _kind_and_strength(name: str) -> tuple[int, int]:
    parts = re.fullmatch(r"([a-z]+)([1-9][0-9]?)", name)
    if not parts or parts[1] not in _PERTURBATIONS:
        kinds = ", ".join(_PERTURBATIONS)
        raise InputError(f"A perturbation is one of {kinds}, with a strength from 1 to 99, as in swap2; not {name!r}.")
    return _PERTURBATIONS[parts[1]], int(parts[2])


QILS = Iterated(
    perturbations=("adjacent2", "insert1", "insert3", "swap1", "swap2", "block2", "block4", "rebuild3", "rebuild6"),
)
QVNS = Iterated(
    perturbations=("insert1", "insert2", "insert3", "swap1", "swap2", "block2", "block3", "block4"),
    neighbourhoods=("none", "swap", "block2", "block3"),
)
