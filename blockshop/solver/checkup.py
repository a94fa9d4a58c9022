"""A short check that a back end gives the right answers on this machine. The test suite has the long one."""

import numpy as np

from blockshop.evaluator import Evaluator
from blockshop.evaluator.checked import WrongAnswerError
from blockshop.instances import Instance, generate
from blockshop.problem.reference import makespan
from blockshop.solver.solving import replicate

# Jobs, machines and the longest time: more jobs than lanes, rows too wide for registers, and each width of integer.
CASES = ((35, 4, 99), (6, 61, 9_999), (7, 3, 10**12))
_SEQUENCES = 3
_RUNS = {"algorithm": "igq2", "iterations": 5, "replications": 2, "trace": True}


def disagreements(backend: str) -> list[str]:
    """Where the evaluator differs from the plain reference, and replications from those on the CPU."""
    instances = [generate(n, m, longest=longest) for n, m, longest in CASES]
    return [fault for instance in instances for fault in disagreements_on(instance, backend)]


def disagreements_on(instance: Instance, backend: str) -> list[str]:
    try:
        faults = _of_the_evaluator(instance, backend)
        if not faults and not _replications_agree(instance, backend):
            faults = ["replications"]
    except WrongAnswerError as error:
        faults = [error.what]
    return [f"{fault} at {instance.n}×{instance.m} with times up to {instance.times.max():,}" for fault in faults]


def _of_the_evaluator(instance: Instance, backend: str) -> list[str]:
    evaluator, n = Evaluator(instance, backend), instance.n
    batch = np.random.default_rng(0).permuted(np.tile(np.arange(n), (_SEQUENCES, 1)), axis=1)
    last = batch[-1].tolist()
    moved = np.array([[makespan(instance.times, _moved(last, source, to)) for to in range(n)] for source in range(n)])
    answers = {
        "makespans": (evaluator.makespans(batch), [makespan(instance.times, sequence) for sequence in batch]),
        "insertions": (evaluator.insertions(batch[:, :-1], batch[:, -1])[-1], moved[-1]),
        "best_moves": (np.array(evaluator.best_moves(batch))[:, -1], [*divmod(moved.argmin(), n), moved.min()]),
    }
    return [name for name, (actual, expected) in answers.items() if not np.array_equal(actual, expected)]


def _moved(sequence: list[int], source: int, target: int) -> list[int]:
    rest = sequence[:source] + sequence[source + 1 :]
    return [*rest[:target], sequence[source], *rest[target:]]


def _replications_agree(instance: Instance, backend: str) -> bool:
    try:
        ours, cpus = (replicate(instance, backend=name, **_RUNS) for name in (backend, "cpu"))  # type: ignore[arg-type]
    except AssertionError:  # a makespan that the reference does not confirm
        return False
    return [(run.sequence, run.learning) for run in ours] == [(run.sequence, run.learning) for run in cpus]
