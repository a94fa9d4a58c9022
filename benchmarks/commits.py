"""This tree against another commit, side by side on one core.

Each side is a process that runs this file against its own copy of the package, through the public names alone. The
two take turns, and each ratio is the median of the rounds. Both sides must give the same answers.
"""

import hashlib
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import product
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

ROOT = Path(__file__).parents[1]
SIZES = {
    (20, 5): 20_000,
    (60, 10): 2_000,
    (60, 20): 1_000,
    (100, 20): 400,
    (400, 40): 20,
    (800, 60): 5,
}  # and iterations
REPLICATIONS = 64
MOST_JOBS_REPLICATED = 60
FAMILIES = 8
FLOW_TIME_ITERATIONS = 20
AUTO_ITERATIONS = 5_000
FURTHER_CASES = {
    "best_moves at 200×20, with setups and buffers": ("real line", 200, 20),
    "IGQ2 for flow time at 100×20": ("flow time", 100, 20),
    "The default solver at 30×10": ("auto", 30, 10),
}
PROBLEMS = ("makespan", "flowtime", "tardiness", "real line", "unlimited buffers")
METHODS = ("costs", "completions", "insertions", "best_moves", "blocks of 3", "best_swaps")
METHOD_SIZES = ((20, 5), (100, 20), (400, 40))
MOST_JOBS_SWAPPED = 100
FIRST_COMMANDS = (
    "solve ta001 --algorithm neh",
    "solve ta051 --time 1",
    "solve ta001",
    "solve examples/week/orders.csv --line examples/week/line.toml --start-date 2027-03-01 --time 1",
)

Side = Callable[..., tuple[float, str]]  # takes a workload and a size, and gives the seconds and a digest of the answer


def real_line(times: np.ndarray) -> Any:
    """Every station has a changeover between any two jobs, and every fourth has a buffer for one job before it."""
    import blockshop

    n, m = times.shape
    random = np.random.default_rng(1)
    return blockshop.Instance(
        times,
        families=random.integers(FAMILIES, size=n),
        setups=random.integers(1, 50, size=(m, FAMILIES, FAMILIES)),
        buffers=[int(machine % 4 == 2) for machine in range(m - 1)],
    )


def evaluator_for(problem: str, n: int, m: int) -> Any:
    import blockshop

    times = blockshop.generate(n, m, seed=1).times
    due = np.random.default_rng(1).integers(20 * (n + m), 60 * (n + m), size=n)
    buffers = [math.inf] * (m - 1) if problem == "unlimited buffers" else None
    instance = real_line(times) if problem == "real line" else blockshop.Instance(times, due=due, buffers=buffers)
    objective = problem if problem in ("flowtime", "tardiness") else "makespan"
    return blockshop.Evaluator(instance, "cpu", threads=1, objective=objective)


def method_workload(problem: str, method: str, n: int, m: int) -> Callable[[int], object]:
    """One call, on a batch that takes it some milliseconds."""
    evaluator = evaluator_for(problem, n, m)
    passes = {"costs": 1, "completions": 2, "insertions": 2, "best_swaps": n * n // 8}.get(method, n)
    if method == "insertions" and problem in ("flowtime", "tardiness"):
        passes = n // 4
    count = max(4, 40_000_000 // (passes * n * m))
    rows = np.random.default_rng(1).permuted(np.tile(np.arange(n, dtype=np.int32), (count, 1)), axis=1)
    if method == "insertions":
        others, jobs = rows[:, 1:].copy(), rows[:, 0].copy()
        return lambda _: evaluator.insertions(others, jobs)
    if method == "blocks of 3":
        return lambda _: evaluator.best_moves(rows, 3)
    return lambda _: getattr(evaluator, method)(rows)


@cache
def workload(name: str, n: int, m: int) -> Callable[[int], object]:
    """A function of the round, which varies the sequences and the seed."""
    import blockshop

    if ": " in name:
        return method_workload(*name.split(": "), n, m)
    if name in ("best_moves", "real line"):
        evaluator = evaluator_for("makespan" if name == "best_moves" else name, n, m)
        cells = 1_000_000_000 if name == "best_moves" else 100_000_000
        rows = np.tile(np.arange(n, dtype=np.int32), (cells // (n * n * m), 1))
        batches = [np.random.default_rng(seed).permuted(rows, axis=1) for seed in range(3)]
        return lambda number: evaluator.best_moves(batches[number % 3])
    instance = blockshop.generate(n, m, seed=1)
    if name == "auto":
        return lambda seed: blockshop.solve(instance, iterations=AUTO_ITERATIONS, seed=seed, backend="cpu").sequence
    options = {"algorithm": "igq2", "backend": "cpu", "threads": 1}
    iterations = SIZES[n, m]
    if name == "flow time":
        options["objective"] = "flowtime"
        iterations = FLOW_TIME_ITERATIONS
    if name != "replications":
        start = blockshop.solve(instance, iterations=iterations, **options).sequence
        return lambda seed: (
            blockshop.solve(instance, iterations=3 * iterations, start=start, seed=seed, **options).sequence
        )
    options |= {"replications": REPLICATIONS, "iterations": iterations // 2}
    return lambda seed: [run.sequence for run in blockshop.replicate(instance, seed=seed, **options)]


def serve() -> None:
    for line in sys.stdin:
        name, n, m, number = json.loads(line)
        work = workload(name, n, m)
        started = process_time()
        answer = work(number)
        seconds = process_time() - started
        print(json.dumps([seconds, hashlib.sha256(np.array(answer).tobytes()).hexdigest()]), flush=True)


@contextmanager
def side(tree: Path) -> Iterator[Side]:
    command = [sys.executable, "-P", __file__]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    with subprocess.Popen(
        command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:

        def measure(*request: object) -> tuple[float, str]:
            print(json.dumps(request), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield measure


def speed_up(theirs: Side, ours: Side, name: str, n: int, m: int, rounds: int) -> float:
    ratios = []
    for number in range(rounds + 1):
        turns = (theirs, ours) if number % 2 else (ours, theirs)
        measured = {each: each(name, n, m, number) for each in turns}
        their_seconds, their_answer = measured[theirs]
        our_seconds, our_answer = measured[ours]
        if their_answer != our_answer:
            sys.exit(f"The two sides disagree on {name} at {n}×{m}.")
        ratios.append(their_seconds / our_seconds)
    return statistics.median(ratios[1:])  # the first round compiles


def method_table(their_tree: Path, rounds: int, starts: int) -> None:
    """A process's speed depends on where its arrays happen to lie, by up to a sixth. So both sides start anew."""
    cases = [
        (problem, method, n, m)
        for problem, method, (n, m) in product(PROBLEMS, METHODS, METHOD_SIZES)
        if method != "best_swaps" or n <= MOST_JOBS_SWAPPED
    ]
    ratios: dict[tuple[str, str, int, int], list[float]] = {case: [] for case in cases}
    for _ in range(starts):
        with side(their_tree) as theirs, side(ROOT) as ours:
            for problem, method, n, m in cases:
                ratios[problem, method, n, m].append(speed_up(theirs, ours, f"{problem}: {method}", n, m, rounds))

    def least(problem: str, method: str) -> str:
        return f"{min(statistics.median(ratios[case]) for case in cases if case[:2] == (problem, method)):.3f}"

    print(f"\n| The evaluator, at its worst size | {' | '.join(METHODS)} |\n" + "| --- " * (1 + len(METHODS)) + "|")
    for problem in PROBLEMS:
        print(f"| {problem} | {' | '.join(least(problem, method) for method in METHODS)} |")


def first_answer(tree: Path, arguments: str) -> str:
    """The time that a command takes with an empty cache, on the clock and on all cores together."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(tree), "BLOCKSHOP_CACHE": folder}
        command = [sys.executable, "-P", "-m", "blockshop", *arguments.split()]
        before = os.times()
        subprocess.run(command, cwd=tree, env=environment, check=True, capture_output=True)
        after = os.times()
    cpu_seconds = after.children_user + after.children_system - before.children_user - before.children_system
    return f"{after.elapsed - before.elapsed:.1f} s ({cpu_seconds:.1f} s of CPU time)"


def compare(commit: str, rounds: int, starts: int, with_compiling: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        print(f"| Times the speed of {commit} | best_moves | IGQ2 | {REPLICATIONS} replications of IGQ2 |")
        print("| --- " * 4 + "|")
        with side(Path(folder)) as theirs, side(ROOT) as ours:
            for n, m in SIZES:
                names = ["best_moves", "igq2", *["replications"] * (n <= MOST_JOBS_REPLICATED)]
                ratios = [f"{speed_up(theirs, ours, name, n, m, rounds):.2f}" for name in names]
                print(f"| {n}×{m} | {' | '.join(ratios)} |{' |' * (3 - len(ratios))}", flush=True)
            print()
            for title, case in FURTHER_CASES.items():
                print(f"{title}: {speed_up(theirs, ours, *case, rounds):.2f}", flush=True)
        method_table(Path(folder), rounds, starts)
        for arguments in FIRST_COMMANDS * with_compiling:
            their_time, our_time = (first_answer(tree, arguments) for tree in (Path(folder), ROOT))
            print(f"`{arguments}` with an empty cache: {our_time}, against {their_time}")


if __name__ == "__main__":
    serve()
