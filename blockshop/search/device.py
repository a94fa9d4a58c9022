"""What a GPU adds to the default solver: many walks side by side, round after round."""

import logging
from collections.abc import Callable, Iterator

import numpy as np

from blockshop.evaluator import choice
from blockshop.evaluator.checked import WrongAnswerError
from blockshop.search.engine import run_replications
from blockshop.search.replication import Trajectory
from blockshop.search.task import Incumbent, Jobs, Outcome, Task
from blockshop.support.errors import BackendError

log = logging.getLogger("blockshop.gpu")

DEVICE_WALKS = 4096  # or as many as the device holds at once
DEVICE_ROUND_SECONDS = 1.0


def rounds_on_device(
    best: Incumbent, start_of: Callable[[int], Jobs], walk: Callable[[], Trajectory]
) -> Iterator[Outcome]:
    """Offers and yields the best of each round, until the run is over or the device fails.

    Each round asks anew for the start of each walk, and for the settings of all.
    """
    task = best.task
    seeds = np.random.default_rng(task.seed)
    walks = min(DEVICE_WALKS, choice.gpu().card.replications)
    while not best.over():
        budget = task.budget.part(DEVICE_ROUND_SECONDS)
        tasks = [
            Task(task.problem, budget, seed, start_of(index), backend="gpu")
            for index, seed in enumerate(seeds.integers(2**62, size=walks).tolist())
        ]
        try:
            outcomes = run_replications(tasks, walk())
        except BackendError as error:
            if task.backend == "gpu" and isinstance(error, WrongAnswerError):
                raise
            log.warning("Going on without the GPU. %s", error)
            return
        found = min(outcomes, key=lambda outcome: outcome.cost)
        best.offer(found.sequence)
        yield found
