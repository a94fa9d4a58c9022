"""QILS and QVNS follow a transcription that tries every move with the plain reference."""

import re

import pytest

from blockshop import InputError, generate, solve
from blockshop.problem.problem import Problem
from blockshop.problem.reference import cost
from blockshop.solver.registry import ALGORITHMS
from tests.search.pseudocode import Random


def moved(sequence, source, target, size=1):
    rest = sequence[:source] + sequence[source + size :]
    return rest[:target] + sequence[source : source + size] + rest[target:]


def swapped(sequence, first, second):
    partner = {sequence[first]: sequence[second], sequence[second]: sequence[first]}
    return [partner.get(job, job) for job in sequence]


def junctions(sequence):
    return set(zip([None, *sequence], sequence, strict=False))


class Transcription:
    def __init__(self, instance, objective, seed, settings):
        self.f = lambda sequence: cost(instance, sequence, objective)
        self.problem = Problem.of(instance, objective)
        self.random, self.settings = Random(seed), settings
        self.current = None
        self.work = 0

    def two_positions(self, limit):
        first = self.random.below(limit)
        return first, [other for other in range(limit) if other != first][self.random.below(limit - 1)]

    def perturbed(self, sequence, name):
        kind, strength = re.fullmatch(r"(\D+)(\d+)", name).groups()
        n, strength = len(sequence), int(strength)
        if kind == "rebuild":
            sequence = list(sequence)
            removed = [sequence.pop(self.random.below(len(sequence))) for _ in range(min(strength, n - 1))]
            return self.constructed(sequence, removed)
        if kind == "block":
            size = min(strength, n - 1)
            return moved(sequence, *self.two_positions(n - size + 1), size)
        for _ in range(strength):
            if kind == "adjacent":
                first = self.random.below(n - 1)
                sequence = swapped(sequence, first, first + 1)
            else:
                sequence = {"swap": swapped, "insert": moved}[kind](sequence, *self.two_positions(n))
        return sequence

    def constructed(self, sequence, removed):
        for job in removed:
            self.work += 12
            sequence = min((moved([job, *sequence], 0, target) for target in range(len(sequence) + 1)), key=self.f)
        return sequence

    def best_neighbour(self, sequence, job, neighbourhood):
        n, source, reach = len(sequence), sequence.index(job), self.settings.reach
        if neighbourhood == "swap":
            self.work += min(reach, n)
            neighbours = [swapped(sequence, source, other) for other in range(n) if abs(other - source) <= reach]
        else:
            size = 1 if neighbourhood == "none" else int(neighbourhood[-1])
            self.work += min(size, 2)
            neighbours = [moved(sequence, source, target, size) for target in range(n - size + 1) if source + size <= n]
        return min([sequence, *neighbours], key=self.f)

    def descended(self, sequence, further):
        order, neighbourhood = self.random.shuffled(sequence), "none"
        while sequence != self.current:
            self.work += 12
            for _ in sequence:
                neighbour = self.best_neighbour(sequence, order[0], neighbourhood)
                order = [*order[1:], order[0]]
                if neighbour != sequence:
                    sequence, neighbourhood = neighbour, "none"
                    break
            else:
                if neighbourhood == further:
                    break
                neighbourhood = further
        return sequence

    def run(self, iterations):
        """Yields the best cost, the next choices and the Q values after each iteration."""
        s, f, random = self.settings, self.f, self.random
        options = (s.perturbations, s.neighbourhoods)
        q = [[[0.0] * len(names) for _ in range(2)] for names in options]
        epsilon, state, mean_payoff, mean_work = s.epsilon, 0, 0.0, 0.0

        def choice(values):
            nonlocal epsilon
            if s.learner != "none":
                epsilon *= s.decay
                if random.uniform() >= epsilon:
                    return values.index(max(values))
            return random.below(len(values))

        start = self.constructed([], self.problem.insertion_order.tolist())
        self.best = self.current = self.descended(start, s.neighbourhoods[0])
        chosen = [choice(table[state]) for table in q]
        for iteration in range(1, iterations + 1):
            self.work = 0
            candidate = self.perturbed(self.current, s.perturbations[chosen[0]])
            candidate = self.descended(candidate, s.neighbourhoods[chosen[1]])
            loss, payoff = f(candidate) - f(self.current), 0
            if random.with_probability_exp_minus(loss / (s.temperature * self.problem.unit_temperature)):
                payoff = len(junctions(candidate) - junctions(self.current)) ** 2
                self.current, self.best = candidate, min(self.best, candidate, key=f)

            mean_payoff += (payoff - mean_payoff) / min(iteration, 200)
            mean_work += (self.work - mean_work) / min(iteration, 200)
            reward = (payoff / mean_payoff if mean_payoff else 0) - (self.work / mean_work if mean_work else 0)
            for table, action in zip(q, chosen, strict=True):
                table[state][action] += s.alpha * (reward + s.gamma * max(table[loss < 0]) - table[state][action])
            state = loss < 0
            chosen = [choice(table[state]) for table in q]
            learned = [table for table in q if s.learner != "none" and len(table[0]) > 1]
            names = [names[action] for names, action in zip(options, chosen, strict=True)]
            yield f(self.best), names, pytest.approx([value for table in learned for row in table for value in row])


def assert_same_trajectory(instance, objective, algorithm, parameters, iterations=40):
    slow = Transcription(instance, objective, 7, ALGORITHMS[algorithm].settings(parameters))
    expected = list(slow.run(iterations))
    options = {"algorithm": algorithm, "objective": objective, "parameters": parameters, "seed": 7, "backend": "cpu"}
    result = solve(instance, iterations=iterations, trace=True, **options)
    actual = [
        (
            min(step.cost for step in result.improvements if step.iterations <= snapshot["iterations"]),
            [snapshot["perturbation"], snapshot["neighbourhood"]],
            [value for row in snapshot["q"].values() for value in row.values()],
        )
        for snapshot in result.learning
    ]
    assert actual == expected
    assert result.sequence == slow.best


@pytest.mark.parametrize(
    ("algorithm", "parameters"),
    [
        ("qils", {}),
        ("qils", {"learner": "none", "temperature": 5}),
        ("qils", {"perturbations": "rebuild99,block99,swap99", "epsilon": 1, "decay": 0.9}),
        pytest.param("qvns", {}, marks=pytest.mark.slow),
        pytest.param("qvns", {"learner": "none", "neighbourhoods": "swap,block8", "reach": 3}, marks=pytest.mark.slow),
    ],
)
def test_follows_the_transcription(algorithm, parameters):
    assert_same_trajectory(generate(11, 4, seed=1), "makespan", algorithm, parameters)


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["flowtime", "tardiness"])
def test_follows_it_for_the_sums(objective):
    instance = generate(10, 4, seed=2, tardiness_factor=0.6, due_range=0.4)
    assert_same_trajectory(instance, objective, "qvns", {})


def test_the_learner_leaves_a_perturbation_that_only_costs_work_but_does_not_freeze():
    result = solve(generate(50, 10), algorithm="qils", iterations=3000, parameters={"perturbations": "swap20,insert1"})
    counts = result.learning[-1]["perturbation_counts"]
    assert 150 < counts["swap20"] < 600 and sum(counts.values()) == 3000


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"perturbations": "swap"}, "with a strength from 1 to 99"),
        ({"perturbations": "reverse2"}, "one of insert, swap, adjacent, block, rebuild"),
        ({"perturbations": "swap1,swap1"}, "different values, not swap1, swap1"),
        ({"neighbourhoods": "blok2"}, "Did you mean block2"),
        ({"reach": 0}, "reach"),
    ],
)
def test_a_bad_parameter_is_named(parameters, message):
    with pytest.raises(InputError, match=message):
        solve(generate(5, 2), algorithm="qvns", parameters=parameters)
