"""A user's own algorithm on our kernels, beside the built-in one and beside what a user would write alone.

Each comparison gives two functions that do the same work, and the first is what the second is measured against.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numba
import numpy as np

from blockshop import Evaluator, Instance, generate, kernels, solve
from examples import iterated_greedy

DESTROYED = 4
TEMPERATURE = 0.4
IG = {"algorithm": "ig", "parameters": {"local_search": "referenced", "first_search": "none"}, "backend": "cpu"}
IG_SIZES = {(60, 20): 2048, (100, 20): 1024, (400, 40): 32}  # and the iterations of one run
BATCHED_RUNS = 256
SCENARIOS = 1000, 50, 10  # instances, jobs and machines


class Comparison(NamedTuple):
    title: str
    theirs: Callable[[], Any]
    ours: Callable[[], Any]
    gives_the_same: bool = True  # two searches draw other random numbers


def comparisons() -> Iterator[Comparison]:
    for (n, m), iterations in IG_SIZES.items():
        yield compiled_search(generate(n, m, seed=1), iterations)
    for (n, m), iterations in IG_SIZES.items():
        yield batched_search(generate(n, m, seed=1), max(2, iterations // 64))
    yield one_call(is_new=False)
    yield one_call(is_new=True)
    yield scenarios()
    yield rollout()


def local_optimum(instance: Instance) -> np.ndarray:
    return np.array(solve(instance, algorithm="igq2", iterations=20, backend="cpu", threads=1).sequence, np.int32)


def compiled_search(instance: Instance, iterations: int) -> Comparison:
    start, heat = local_optimum(instance), TEMPERATURE * instance.times.mean() / 10

    def ours() -> None:
        work, random = kernels.workspace(instance), np.random.default_rng(1)
        iterated_greedy.iterate(work, start.copy(), start.copy(), DESTROYED, heat, iterations, random)

    title = f"The example IG against the built-in one, {instance.n}×{instance.m}"
    return Comparison(title, lambda: solve(instance, iterations=iterations, start=start, threads=1, **IG), ours, False)


def batched_search(instance: Instance, iterations: int) -> Comparison:
    start = local_optimum(instance)

    def theirs() -> None:
        solve(instance, iterations=iterations, replications=BATCHED_RUNS, start=start, threads=1, **IG)

    title = f"{BATCHED_RUNS} runs on `rebuild` and `descend` against the built-in ones, {instance.n}×{instance.m}"
    return Comparison(title, theirs, lambda: batched_ig(instance, start, BATCHED_RUNS, iterations, "cpu"), False)


def batched_ig(instance: Instance, start: np.ndarray, count: int, iterations: int, backend: str) -> np.ndarray:
    """Iterated greedy in plain Python. Returns the best cost of each run."""
    evaluator, random = Evaluator(instance, backend, threads=1), np.random.default_rng(1)
    current = np.tile(start, (count, 1))
    best, rows, heat = current.copy(), np.arange(count)[:, None], TEMPERATURE * instance.times.mean() / 10
    costs = evaluator.costs(current)
    best_costs = costs.copy()
    for _ in range(iterations):
        positions = random.random(current.shape).argpartition(DESTROYED, axis=1)[:, :DESTROYED]
        is_kept = np.ones(current.shape, bool)
        is_kept[rows, positions] = False
        rebuilt, _ = evaluator.rebuild(current[is_kept].reshape(count, -1), current[rows, positions])
        candidates, new_costs = evaluator.descend(rebuilt, best)
        is_accepted, is_best = new_costs - costs <= random.exponential(heat, count), new_costs < best_costs
        current[is_accepted], costs[is_accepted] = candidates[is_accepted], new_costs[is_accepted]
        best[is_best], best_costs[is_best] = candidates[is_best], new_costs[is_best]
    return best_costs


@numba.njit(inline="always")
def scalar_append(times: np.ndarray, job: int, heads: np.ndarray, old: int, new: int) -> int:
    """With no slices, which numba makes at a cost."""
    last = times.shape[1] - 1
    moment = heads[old, 0]
    for k in range(last):
        moment = max(moment + times[job, k], heads[old, k + 1])
        heads[new, k] = moment
    heads[new, last] = moment + times[job, last]
    return heads[new, last]


@numba.njit
def scalar_insertions(tables: tuple[np.ndarray, ...], sequence: np.ndarray, job: int, out: np.ndarray) -> None:
    times, mirrored, heads, tails = tables
    length, m = len(sequence), times.shape[1]
    for count in range(length):
        scalar_append(times, sequence[count], heads, count, count + 1)
        scalar_append(mirrored, sequence[length - 1 - count], tails, count, count + 1)
    for position in range(length + 1):
        scalar_append(times, job, heads, position, length + 1)
        makespan = 0
        for k in range(m):
            makespan = max(makespan, heads[length + 1, k] + tails[length - position, m - 1 - k])
        out[position] = makespan


@numba.njit
def scalar_makespans(times: np.ndarray, sequences: np.ndarray) -> np.ndarray:
    makespans, head = np.empty((len(sequences), len(times)), np.int64), np.empty((1, times.shape[2]), np.int64)
    for scenario in range(len(times)):
        own = times[scenario]
        for number in range(len(sequences)):
            head[:] = 0
            for position in range(sequences.shape[1]):
                scalar_append(own, sequences[number, position], head, 0, 0)
            makespans[number, scenario] = head[0, -1]
    return makespans


def one_call(is_new: bool) -> Comparison:
    """From Python. Either each sequence is new, or it is the last one with another job taken out, as in a search."""
    instance, random = generate(60, 20, seed=1), np.random.default_rng(0)
    tables = instance.times.copy(), instance.times[:, ::-1].copy(), *np.zeros((2, 61, 20), np.int64)
    work, out = kernels.workspace(instance), np.empty(60, np.int64)
    wholes = [random.permutation(60) if is_new else np.arange(60) for _ in range(2000)]
    calls = [
        (whole[whole != job].astype(np.int32), job)
        for whole, job in zip(wholes, random.integers(60, size=2000).tolist(), strict=True)
    ]

    def theirs() -> np.ndarray:
        for sequence, job in calls:
            scalar_insertions(tables, sequence, job, out)
        return out.copy()

    def ours() -> np.ndarray:
        for sequence, job in calls:
            kernels.insertions(work, sequence, job, out)
        return out.copy()

    kind = "unrelated sequences" if is_new else "a search's sequences"
    return Comparison(f"One call of `kernels.insertions` against scalar numba, 60×20, {kind}", theirs, ours)


def random_orders(count: int, n: int) -> np.ndarray:
    return np.random.default_rng(0).permuted(np.tile(np.arange(n, dtype=np.int32), (count, 1)), axis=1)


def expected_makespans(times: np.ndarray, sequences: np.ndarray, backend: str) -> list[np.ndarray]:
    evaluator = Evaluator(times, backend, threads=1)
    return [evaluator.costs(np.broadcast_to(sequence, times.shape[:2])) for sequence in sequences]


def scenarios() -> Comparison:
    times, sequences = np.random.default_rng(0).integers(1, 100, SCENARIOS), random_orders(100, SCENARIOS[1])
    title = "100 sequences on each of 1,000 scenarios of 50×10, with set-up, against scalar numba"
    return Comparison(
        title, lambda: scalar_makespans(times, sequences), lambda: expected_makespans(times, sequences, "cpu")
    )


def rolled_out(evaluator: Evaluator, choices: np.ndarray) -> np.ndarray:
    """`choices` is indexed `[step, instance]`."""
    state = evaluator.begin(choices.shape[1])
    for jobs in choices:
        state = evaluator.append(state, jobs)
    return state.costs


def rollout() -> Comparison:
    """The choices are drawn beforehand, since a policy's own time is the same on both sides."""
    count, n, m = SCENARIOS
    times, choices = np.random.default_rng(0).integers(1, 100, SCENARIOS), random_orders(count, n).T.copy()
    evaluator, rows = Evaluator(times, "cpu", threads=1), np.arange(count)

    def theirs() -> np.ndarray:
        head = np.zeros((m, count), np.int64)
        for jobs in choices:
            own, moment = times[rows, jobs], head[0]
            for k in range(m - 1):
                moment = head[k] = np.maximum(moment + own[:, k], head[k + 1])
            head[-1] = moment + own[:, -1]
        return head[-1]

    return Comparison(
        "A rollout with `append` on 1,000 instances of 50×10, against NumPy",
        theirs,
        lambda: rolled_out(evaluator, choices),
    )


def against_a_core(instance: Instance, runs: int) -> Iterator[Comparison]:
    """A core's time for the same calls against a GPU's, which holds so many runs at once. The arrays are the host's."""
    start = local_optimum(instance)
    factors = np.random.default_rng(0).uniform(0.5, 1.5, (runs, instance.n, instance.m))
    times, orders = np.rint(instance.times * factors).astype(np.int32), random_orders(runs, instance.n)
    evaluators = {backend: Evaluator(times, backend, threads=1) for backend in ("cpu", "gpu")}
    calls: dict[str, Callable[[str], Any]] = {
        "IG on `rebuild` and `descend`": partial(batched_ig, instance, start, runs, 1),
        "10 sequences on each scenario, with set-up": partial(expected_makespans, times, orders[:10]),
        "A rollout with `append`": lambda backend: rolled_out(evaluators[backend], orders.T.copy()),
    }
    for title, call in calls.items():
        yield Comparison(title, partial(call, "cpu"), partial(call, "gpu"))
