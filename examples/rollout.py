"""A constructive policy, rolled out on 1,000 random instances at once. A learned one would replace `scores`."""

import numpy as np

import blockshop


def scores(departures, times):
    """Profile fitting: prefer the job whose times match the gaps between the last job's departures."""
    gaps = np.diff(departures, axis=1)
    return np.abs(times[:, :, :-1] - gaps[:, None, :]).sum(axis=2)


def main():
    count, n, m = 1000, 50, 10
    times = np.random.default_rng(0).integers(1, 100, (count, n, m))
    evaluator = blockshop.Evaluator(times)
    state, is_used = evaluator.begin(count), np.zeros((count, n), bool)
    for _ in range(n):
        jobs = np.where(is_used, np.inf, scores(state.departures, times)).argmin(axis=1)
        is_used[np.arange(count), jobs] = True
        state = evaluator.append(state, jobs)
    as_given = evaluator.costs(np.broadcast_to(np.arange(n), (count, n)))
    print(f"Mean makespan: {as_given.mean():.1f} as the jobs are given, and {state.costs.mean():.1f} by the policy.")


if __name__ == "__main__":
    main()
