"""NEH and the paper's five algorithms, by name."""

from dataclasses import dataclass

from blockshop.search.greedy import iterated_greedy, neh
from blockshop.search.presets import PRESETS
from blockshop.solver.algorithms import Algorithm


@dataclass(frozen=True)
class NoParameters:
    pass


ALGORITHMS = {
    "neh": Algorithm(NoParameters(), lambda tasks, _: neh(tasks), default_seconds=None),
    **{name: Algorithm(preset, iterated_greedy) for name, preset in PRESETS.items()},
}
