"""What `solve` promises of every heuristic: limits, starts, replications and errors."""

import json
import signal
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from blockshop import InputError, Instance, evaluate, generate, load, replicate, solve
from blockshop.problem import reference
from blockshop.solver import verification
from blockshop.solver.registry import Algorithm
from blockshop.support import clock

HEURISTICS = ["auto", "beam", "igq2", "neh"]
INSTANCE = generate(40, 6, seed=3)


@pytest.fixture
def ticking(monkeypatch):
    """A clock that gains a millisecond at each look, whatever the machine's speed."""
    looks = count()
    monkeypatch.setattr(clock, "now", lambda: next(looks) / 1000)


@pytest.mark.parametrize("replications", [1, reference.SIDE_BY_SIDE + 1])
@pytest.mark.parametrize("lie", [lambda found: {"cost": found.cost - 1}, lambda found: {"lower_bound": found.cost + 1}])
def test_a_claim_that_the_reference_does_not_confirm_never_reaches_the_user(monkeypatch, replications, lie):
    run = Algorithm.run

    def run_and_lie(*arguments):
        *honest, last = run(*arguments)
        return [*honest, replace(last, **lie(last))]

    monkeypatch.setattr(Algorithm, "run", run_and_lie)
    with pytest.raises(AssertionError, match="A fault in Blockshop"):
        replicate(INSTANCE, algorithm="ig", iterations=1, replications=replications)


def test_many_runs_are_verified_in_one_pass_of_the_reference(monkeypatch):
    passes = []
    passages = reference._passages
    monkeypatch.setattr(reference, "_passages", lambda *arguments: passes.append(1) or passages(*arguments))
    runs = replicate(INSTANCE, algorithm="ig", iterations=1, replications=50)
    assert len(passes) == 1
    assert [run.makespan for run in runs] == [evaluate(INSTANCE, run.sequence).makespan for run in runs]


def test_the_time_that_verifying_will_take_is_kept_back_from_the_search(monkeypatch):
    limits = []
    run = Algorithm.run
    monkeypatch.setattr(verification, "_ALONE", 1 / INSTANCE.times.size)
    monkeypatch.setattr(Algorithm, "run", lambda *given: limits.append(given[1][0].budget.seconds) or run(*given))
    for replications in (1, 3):
        replicate(INSTANCE, algorithm="neh", time=10, replications=replications)
    assert limits == [10, pytest.approx(7, abs=0.01)]


@pytest.mark.parametrize("algorithm", ["auto", "igq2"])
def test_the_first_limit_reached_stops_the_run_and_is_named(algorithm):
    by_count = solve(INSTANCE, algorithm=algorithm, iterations=50, time=600, threads=1)
    assert (by_count.stopped_by, by_count.iterations) == ("iterations", 50)
    by_target = solve(INSTANCE, algorithm=algorithm, target=by_count.makespan + 0.5, time=600)
    assert by_target.stopped_by == "target"
    assert by_target.lower_bound <= by_target.makespan <= by_count.makespan
    assert solve(INSTANCE, algorithm=algorithm, iterations=10**12, time=0.05).stopped_by == "time"


@pytest.mark.parametrize("algorithm", HEURISTICS)
def test_construction_counts_against_the_time_and_still_gives_a_whole_sequence(algorithm):
    instance = generate(3000, 20)
    result = solve(instance, algorithm=algorithm, time=0)
    assert (result.stopped_by, result.iterations) == ("time", 0)
    assert sorted(result.sequence) == list(range(3000))
    assert result.makespan > solve(instance, algorithm="neh").makespan  # so no construction ran to its end


def test_a_timed_run_replays_from_its_seed_and_iterations(ticking):
    timed = solve(INSTANCE, algorithm="qig", time=0.05, seed=5)
    assert timed.iterations > 0
    assert solve(INSTANCE, algorithm="qig", iterations=timed.iterations, seed=5).sequence == timed.sequence


@pytest.mark.parametrize("algorithm", ["auto", "beam", "ig"])
def test_ctrl_c_returns_the_best_so_far(algorithm):
    seen = []

    def press_once(improvement):
        seen.append(improvement.makespan)
        if len(seen) == 1:
            signal.raise_signal(signal.SIGINT)

    result = solve(generate(200, 10), algorithm=algorithm, time=600, progress=press_once)
    assert (result.stopped_by, result.makespan) == ("interrupt", seen[-1])
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("algorithm", HEURISTICS)
@pytest.mark.parametrize("limit", [{"time": 0}, {"iterations": 1}])
def test_the_result_is_never_worse_than_the_start(algorithm, limit):
    good = solve(INSTANCE, iterations=500, threads=1)
    assert solve(INSTANCE, algorithm=algorithm, start=good.sequence, **limit).makespan <= good.makespan


@pytest.mark.parametrize("algorithm", ["auto", "beam", "ig"])
def test_solve_returns_the_best_replication_and_its_seed_repeats_it(algorithm):
    options = {"algorithm": algorithm, "iterations": 5}
    runs, best = replicate(INSTANCE, replications=4, **options), solve(INSTANCE, replications=4, **options)
    assert best.makespan == min(run.makespan for run in runs)
    assert len({run.seed for run in runs}) == 4
    assert solve(INSTANCE, seed=best.seed, **options).sequence == best.sequence


def test_the_trace_of_improvements_falls_to_the_result():
    result = solve(INSTANCE, algorithm="igq2", iterations=300, trace=True)
    seconds, iterations, makespans, _ = np.array(result.improvements).T
    assert (np.diff(makespans) < 0).all() and (np.diff(seconds) >= 0).all() and (np.diff(iterations) > 0).all()
    assert makespans[-1] == result.makespan
    assert sum(result.learning[-1]["destroy_counts"].values()) == result.iterations == 300


def test_a_target_and_the_result_are_in_the_users_unit():
    tenths = Instance(INSTANCE.times / 10)
    ticks = solve(INSTANCE, algorithm="ig", iterations=20).makespan
    result = solve(tenths, algorithm="ig", target=ticks / 10, time=600)
    assert (result.makespan, result.stopped_by) == (ticks / 10, "target")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "igq3"}, "Did you mean igq"),
        ({"time": -1}, "time must be"),
        ({"time": float("nan")}, "time must be"),
        ({"iterations": 2.5}, "iterations must be"),
        ({"seed": 2**64}, "seed must be"),
        ({"replications": 0}, "replications must be"),
        ({"threads": 0}, "threads must be"),
        ({"backend": "tpu"}, "Unknown back end"),
        ({"start": [0, 1]}, "job 2 is missing"),
        ({"parameters": {"destory": 2}}, "Did you mean destroy"),
        ({"parameters": {"destroy": "2,x"}}, "destroy must be a whole number"),
        ({"parameters": {"destroy": []}}, "destroy takes 1 to"),
        ({"parameters": {"alpha": 2}}, "alpha must be a number from 0 to 1"),
        ({"parameters": {"learner": "sarsa"}}, "Unknown learner"),
        ({"algorithm": "auto", "parameters": {"swaps": "perhaps"}}, "true or false"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        solve(INSTANCE, **{"algorithm": "ig", **options})


def test_the_command_gives_what_the_library_gives(command):
    flags = ["--algorithm", "igall", "--iterations", 20, "--seed", 4, "--set", "destroy=1,3", "--json"]
    printed = json.loads(command("solve", "ta011", *flags)[1])
    result = solve(load("ta011"), algorithm="igall", iterations=20, seed=4, parameters={"destroy": [1, 3]})
    assert (printed["makespan"], printed["sequence"]) == (result.makespan, [job + 1 for job in result.sequence])
