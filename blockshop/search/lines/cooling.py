"""The scheme for several lines, and its operators: one works across the lines, and one within each."""

from collections.abc import Iterator
from typing import Any
import numpy as np

from blockshop.cpu.lines.plant import has_vectors, placing_steps
from blockshop.problem.lines import LinesProblem
from blockshop.rules.requests import UNKNOWN
from blockshop.search.greedy.settings import IGQ2, Greedy
from blockshop.search.lines.annealing import anneal_lines, empty_annealer
from blockshop.search.population.annealing import LARGEST_TOLERANCE
from blockshop.search.population.cooling import Stages
from blockshop.search.population.engine import Child, Member, Operator, Temperatures
from blockshop.search.task import Incumbent, Jobs, Task
from blockshop.search.lines.exchanging import empty_exchanger, exchange_between_lines
from blockshop.support import clock
from blockshop.support.packing import packed

T: dict[str, Any] = dict(  # noqa: C408
    dcold=0.3, segment=3, unequal=25, crossed=10, share=0.6, open=100, hot=0.1,
    cold=0.005,
    strings=3,
    longest=3,
    tails=10,
    last=30,
    depth=1.0,
    slope=0.1,
    cooling=0.99,
    members=1e9,
    fixed=0,
    reach=10**6,
)
_SLICE = 300_000  # steps through a slot


class Across:
    def __init__(self, best: Incumbent, task: Task) -> None:
        problem = task.problem
        assert isinstance(problem, LinesProblem)
        self._best = best
        self._work = packed(empty_annealer(problem))
        self._exchanger = packed(empty_exchanger(problem, self._work)) if problem.is_makespan and has_vectors(problem) else None
        self._run = run = self._work.runs[0]
        self._slice = 1 + _SLICE // placing_steps(problem)
        run["most_strings"], run["longest_string"], run["tail_share"] = T["strings"], T["longest"], T["tails"]
        run["last_line_share"], run["reach"] = T["last"], T["reach"] if has_vectors(problem) else 8
        run["depth"] = T["depth"] * float(problem.times.mean()) + 1
        run["slope"], run["cooling"], run["hottest"] = T["slope"], T["cooling"], LARGEST_TOLERANCE
        run["open_share"] = T["open"]
        run["longest_segment"], run["unequal_share"], run["crossed_tail_share"] = T["segment"], T["unequal"], T["crossed"]
        run["random_state"] = task.seed
        run["temperature"] = problem.unit_temperature / 10 + 1
        run["best_cost"] = UNKNOWN
        self._unit = float(problem.times.mean()) / len(problem.parts)

    def __call__(self, child: Child) -> None:
        run, best, work = self._run, self._best, self._work
        work.current[:] = child.current.sequence
        run["warming"] = 1 + (1 - run["cooling"]) * child.heat / (1 - child.heat)
        if T["fixed"]:
            run["warming"] = run["cooling"] = 1
            run["temperature"] = child.heat * self._unit
            progress = np.log(child.heat / T["hot"]) / np.log(T["cold"] / T["hot"])
            run["depth"] = T["depth"] * (T["dcold"] / T["depth"]) ** progress * self._unit * work.plant.lines
        run["good_enough"] = max(best.task.target, best.lower_bound)
        steps = UNKNOWN if child.steps is None else child.steps
        spent = [0.0, 0.0]
        while True:
            if self._exchanger is not None and spent[1] < T["share"] * sum(spent):
                started = clock.now()
                steps -= best.claim(exchange_between_lines(self._exchanger, min(steps, self._slice // 4)))
                spent[1] += clock.now() - started
                if run["best_cost"] < best.cost:
                    best.offer(work.best, run["best_cost"])
                if steps <= 0 or child.budget.expired() or best.over():
                    break
                continue
            started = clock.now()
            steps -= best.claim(anneal_lines(work, min(steps, self._slice)))
            spent[0] += clock.now() - started
            if run["best_cost"] < best.cost:
                best.offer(work.best, run["best_cost"])
            if steps <= 0 or child.budget.expired() or best.over():
                break
        offers = work.plant.offers
        child.current = Member(
            work.current.copy(), int(offers[:, 0].sum() + work.plant.makespan_weight * (offers[:, 1].max() + 2 * offers[:, 1].mean()))
        )


class LinesCooling(Stages):
    def __init__(self, best: Incumbent, size: int | None) -> None:
        problem = best.task.problem
        assert isinstance(problem, LinesProblem)
        self._problem = problem
        self.member_iterations = T["members"]
        super().__init__(best, size, sum(problem.n * (len(part.slots) + 12) * 24 for part in problem.parts))

    def operators(self, task: Task) -> list[Operator]:
        return [Across(self._best, task)]

    def generations(self) -> Iterator[list[Iterator[Child]]]:
        while not self._best.over():
            yield from self._round((T["hot"], T["cold"]), 1)

    def device_walk(self) -> Greedy:
        return IGQ2

    def _temperatures(self, heat: float, sequence: Jobs) -> Temperatures:
        return ()

    def _iteration_seconds(self) -> float:
        return 1e-6 + 1e-9 * placing_steps(self._problem)
