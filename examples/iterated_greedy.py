"""The paper's iterated greedy, with its referenced local search, as a researcher would write it on `blockshop.kernels`.

python examples/iterated_greedy.py study.db      tunes it with Optuna, and then sweeps it beside QIG
"""

import sys

import numba
import numpy as np

import blockshop
from blockshop import kernels


@numba.njit(cache=True)
def rebuild(work, sequence, length):
    """Put each job behind the first `length` at its best position among those before it."""
    for end in range(length, len(sequence)):
        job = sequence[end]
        position, _ = kernels.best_insertion(work, sequence[:end], job)
        for index in range(end, position, -1):
            sequence[index] = sequence[index - 1]
        sequence[position] = job


@numba.njit(cache=True)
def iterate(work, current, best, destroy, heat, iterations, random):
    current_cost, best_cost = kernels.cost(work, current), kernels.cost(work, best)
    n = len(current)
    for _ in range(iterations):
        candidate = current.copy()
        for length in range(n, n - destroy, -1):
            position = int(random.random() * length)
            job = candidate[position]
            for index in range(position, n - 1):
                candidate[index] = candidate[index + 1]
            candidate[n - 1] = job
        rebuild(work, candidate, n - destroy)
        cost = kernels.descend(work, candidate, best)
        if cost - current_cost <= -heat * np.log(1 - random.random()):
            current[:], current_cost = candidate, cost
        if cost < best_cost:
            best[:], best_cost = candidate, cost


def search(instance, seed, destroy=4, temperature=0.4):
    """Yields the best sequence so far, and the number of iterations."""
    work, random = kernels.workspace(instance), np.random.default_rng(seed)
    current = np.argsort(-instance.times.sum(axis=1), kind="stable").astype(np.int32)
    rebuild(work, current, 0)  # which is NEH
    kernels.descend(work, current, current)
    best, heat = current.copy(), temperature * instance.times.mean() / 10
    at_once = 1 + 2_000_000 // (instance.n * instance.times.size)  # a few milliseconds
    iterations = 0
    while True:
        yield best, iterations
        iterate(work, current, best, min(destroy, instance.n), heat, at_once, random)
        iterations += at_once


def main(store="study.db", trials="10", seconds="0.1"):
    import optuna

    instances = [blockshop.generate(50, 10, seed=seed) for seed in range(3)]  # so that no benchmark is tuned on

    def mean_makespan(trial):
        chosen = {
            "destroy": trial.suggest_int("destroy", 1, 8),
            "temperature": trial.suggest_float("temperature", 0, 1),
        }
        runs = [blockshop.solve(each, algorithm=search, time=float(seconds), parameters=chosen) for each in instances]
        return np.mean([run.makespan for run in runs])

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    study.optimize(mean_makespan, n_trials=int(trials))
    tuned = "{}:search[destroy={destroy};temperature={temperature:.2f}]".format(__file__, **study.best_params)
    blockshop.sweep(store, instances="VFR50_10_[1-6]", algorithms=[tuned, "qig"], time=float(seconds), clock="cpu")
    print(blockshop.report(store))


if __name__ == "__main__":
    main(*sys.argv[1:])
