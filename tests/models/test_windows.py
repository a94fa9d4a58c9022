from itertools import product

import numpy as np
import pytest

import blockshop
from blockshop.models import branching
from blockshop.models.branching import BranchAndBound, branch_and_bound
from blockshop.models.trees import window_table
from blockshop.models.trees.tours import TourTree
from blockshop.models.trees.window_table import WindowTable
from blockshop.models.trees.windows import WindowTree
from blockshop.problem.problem import Problem
from blockshop.problem.reference import makespan
from blockshop.search.task import Incumbent, Task
from blockshop.support.budget import Budget
from tests.models.enumeration import solved


def incumbent(times, threads=1, seconds=None):
    best = Incumbent(Task(Problem.plain(times), Budget(seconds, threads=threads)))
    best.ensure_sequence()
    return best


def proved_by_windows(times, width, threads=1):
    best = incumbent(times, threads)
    search = BranchAndBound(best, memory=0)
    search.tree = WindowTree(best.task.problem, width)
    search.bound_root()
    search.branch()
    assert makespan(times, best.sequence) == best.cost == best.lower_bound
    return best.cost


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_each_width_finds_and_proves_the_optimum(width):
    for times, optimum in solved(24, (5, 6), (3, 6)):
        assert proved_by_windows(times, width) == optimum


@pytest.mark.parametrize("width", [1, 2, 3])
def test_under_any_multipliers_the_bound_is_at_most_the_optimum(width):
    random = np.random.default_rng(width)
    for times, optimum in solved(12, (5, 6), (3, 6)):
        table = WindowTable(times, width)
        table.fill(random.normal(0, 1 + times.mean(), len(times)), incumbent(times), threads=1)
        bound, visits = table.shortest_walk()
        assert bound <= optimum * table.scale
        assert visits.sum() == len(times)


def test_with_two_machines_the_bound_is_that_of_the_shortest_walk():
    """The tails of two machines lose nothing when each is minimised on its own."""
    times = blockshop.generate(5, 2).times
    walks = [list(walk) for walk in product(range(5), repeat=5) if all(np.diff(walk))]
    table = WindowTable(times, 1)
    table.fill(np.zeros(5), incumbent(times), threads=1)
    assert table.shortest_walk()[0] == table.scale * min(makespan(times[walk], range(5)) for walk in walks)


def test_threads_fill_and_search_as_one_does(monkeypatch):
    monkeypatch.setattr(window_table, "_BYTES_WORTH_THREADS", 0)
    times = blockshop.generate(14, 4).times
    by_subsets = incumbent(times)
    branch_and_bound(by_subsets)
    assert proved_by_windows(times, 3, threads=3) == proved_by_windows(times, 3) == by_subsets.cost


@pytest.mark.parametrize("n", [32, 33, 63])
def test_equal_jobs_fill_each_number_of_lanes(n):
    times = np.array([[5, 1, 1]] * (n - 2) + [[1, 1, 5], [6, 9, 2]])
    others = list(range(n - 2))
    sequences = ([*others[:a], n - 2, *others[a:]] for a in range(n - 1))
    optimum = min(makespan(times, [*some[:b], n - 1, *some[b:]]) for some in sequences for b in range(n))
    assert proved_by_windows(times, 2) == optimum


def test_a_wider_window_gives_a_higher_root():
    times = blockshop.generate(18, 5).times
    best = incumbent(times)
    problem = best.task.problem

    def root_of(tree):
        tree.bound_root(best, 1, np.inf)
        return tree.root_bound

    narrower = WindowTree(problem, 3)
    assert root_of(TourTree(problem)) < root_of(narrower) < root_of(WindowTree(problem, 4, narrower))
    assert narrower.root_bound < best.lower_bound <= proved_by_windows(times, 3)


@pytest.mark.parametrize(
    ("options", "tree"),
    [({"memory": 30}, WindowTree), ({"memory": 1}, TourTree), ({"memory": 30, "nodes": 100}, TourTree)],
)
def test_tours_give_way_to_windows_that_fit_unless_nodes_are_limited(monkeypatch, options, tree):
    monkeypatch.setattr(branching, "_TRIAL_SHARE", 0)
    best = incumbent(blockshop.generate(20, 4).times)
    search = BranchAndBound(best, **options)
    search.bound_root()
    search.branch()
    assert type(search.tree) is tree


def test_a_run_that_ends_in_a_fill_keeps_a_valid_bound(monkeypatch):
    times = blockshop.generate(12, 4).times
    optimum = proved_by_windows(times, 2)
    best, fill = incumbent(times), window_table.fill

    def fill_until_interrupted(walks, length, *arguments):
        fill(walks, length, *arguments)
        if walks.width == 3 and length == 6:
            best.task.budget.interrupt.set()

    monkeypatch.setattr(window_table, "fill", fill_until_interrupted)
    search = BranchAndBound(best, memory=0)
    search.tree = WindowTree(best.task.problem, 3)
    search.bound_root()
    search.branch()
    assert best.over() == "interrupt"
    assert 0 < best.lower_bound <= optimum


def test_exact_proves_thirty_jobs():
    result = blockshop.solve(blockshop.load("VFR30_5_1"), algorithm="exact", time=600, threads=2)
    assert (result.makespan, result.optimal) == (1976, True)
