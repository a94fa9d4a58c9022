"""The sequence of least expected makespan, where each time varies at random: a descent over 1,000 scenarios."""

import numpy as np

import blockshop


def scenarios_of(instance, count=1000):
    """Each time is between half and one and a half times what the instance says."""
    factors = np.random.default_rng(0).uniform(0.5, 1.5, (count, instance.n, instance.m))
    return np.rint(instance.times * factors).astype(np.int32)


def main():
    instance = blockshop.load("VFR30_10_1")
    scenarios = scenarios_of(instance)
    evaluator = blockshop.Evaluator(scenarios)

    def expected_makespan(sequence):
        return evaluator.costs(np.broadcast_to(sequence, (len(scenarios), instance.n))).mean()

    best = blockshop.solve(instance, algorithm="qig", iterations=2000).sequence
    nominal = least = expected_makespan(best)
    for job in 2 * best:
        others = [other for other in best if other != job]
        for position in range(instance.n):
            candidate = [*others[:position], job, *others[position:]]
            if (expected := expected_makespan(candidate)) < least:
                best, least = candidate, expected
    print(f"Expected makespan: {nominal:.1f} for a good sequence of the mean times, and {least:.1f} after the descent.")


if __name__ == "__main__":
    main()
