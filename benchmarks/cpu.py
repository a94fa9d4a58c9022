"""The vector kernels against tuned scalar C, side by side on one core; then threads, start-up, memory and limits.

The two sides alternate, and each ratio is the median of the rounds. Both sides must give the same answers.
"""

import argparse
import ctypes
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from time import perf_counter, process_time

import numpy as np

from benchmarks import commits, engine
from benchmarks.gpu_timing import set_up_seconds
from blockshop import Evaluator, Instance, generate, load, solve
from blockshop.cpu.simd import register_bytes
from blockshop.problem.problem import Problem
from blockshop.support.compiler import cpu_features
from blockshop.support.machine import allotted_cores, processor_name

SIZES = {(20, 5): 20_000, (60, 20): 1_000, (100, 20): 400, (400, 40): 20, (800, 60): 5}  # and IGQ2's iterations
FLOWTIME_SIZES = {(20, 5): 3_000, (100, 20): 30, (500, 20): 1}
AFTER_AVX2 = ("avx512", "avx10", "evex", "amx")  # instruction sets


def scalar_library(folder: str) -> ctypes.CDLL:
    library, source = Path(folder, "scalar.so"), Path(__file__).with_name("scalar.c")
    flags = ["-O3", "-march=native", "-ffp-contract=off", "-shared", "-fPIC"]
    if register_bytes() == 32:
        flags.append("-mno-avx512f")
    try:
        subprocess.run([os.environ.get("CC", "cc"), *flags, source, "-o", library], check=True)
    except FileNotFoundError:
        sys.exit("This benchmark needs a C compiler: install gcc or clang, or name one in CC.")
    return ctypes.CDLL(str(library))


def side_by_side(
    slow: Callable[[], object],
    fast: Callable[[], object],
    rounds: int,
    clock: Callable[[], float] = process_time,
    compares: bool = True,
) -> tuple[float, float]:
    """How many times faster `fast` is, and the seconds that it takes."""
    if not np.array_equal(slow(), fast()) and compares:  # type: ignore[arg-type]
        sys.exit("The two sides disagree.")
    pairs = [(seconds(slow, clock), seconds(fast, clock)) for _ in range(rounds)]
    return statistics.median(a / b for a, b in pairs), statistics.median(b for _, b in pairs)


def seconds(work: Callable[[], object], clock: Callable[[], float]) -> float:
    started = clock()
    work()
    return clock() - started


def c_tables(instance: Instance) -> list[object]:
    return [np.ascontiguousarray(times, np.int32).ctypes for times in (instance.times, instance.times[:, ::-1])]


def random_batch(count: int, n: int) -> np.ndarray:
    return np.random.default_rng(0).permuted(np.tile(np.arange(n, dtype=np.int32), (count, 1)), axis=1)


def compare_moves(scalar: ctypes.CDLL, instance: Instance, rounds: int) -> tuple[float, float]:
    """The ratio, and the moves a second."""
    n, m = instance.times.shape
    count = 150_000_000 // (n * n * m)
    batch, tables, evaluator = random_batch(count, n), c_tables(instance), Evaluator(instance, "cpu", threads=1)

    def in_c() -> np.ndarray:
        values = np.empty(count, np.int32)
        scalar.best_moves(*tables, batch.ctypes, count, n, m, values.ctypes)
        return values

    ratio, taken = side_by_side(in_c, lambda: evaluator.best_moves(batch).value, rounds)
    return ratio, count * n * (n - 1) / taken


def compare_igq2(
    scalar: ctypes.CDLL, instance: Instance, iterations: int, rounds: int, objective: str = "makespan"
) -> tuple[float, float]:
    """The ratio, and the iterations a second, from a local optimum."""
    options = {"algorithm": "igq2", "backend": "cpu", "threads": 1, "seed": 1, "objective": objective}
    start, tables = solve(instance, iterations=iterations, **options).sequence, c_tables(instance)
    unit = ctypes.c_double(Problem.of(instance, objective).unit_temperature)

    def in_c() -> np.ndarray:
        best = np.array(start, np.int32)
        limits = ctypes.c_uint64(1), 3 * iterations, objective == "flowtime"
        scalar.igq2(*tables, best.ctypes, instance.n, instance.m, unit, *limits)
        return best

    def in_vectors() -> list[int]:
        return solve(instance, iterations=3 * iterations, start=start, **options).sequence

    ratio, taken = side_by_side(in_c, in_vectors, rounds)
    return ratio, 3 * iterations / taken


def kernel_table(scalar: ctypes.CDLL, rounds: int) -> None:
    print("| n×m | best_moves against C | million moves/s | IGQ2 against C | iterations/s |")
    print("| --- " * 5 + "|")
    for (n, m), iterations in SIZES.items():
        instance = generate(n, m, seed=1)
        moves_ratio, moves = compare_moves(scalar, instance, rounds)
        igq2_ratio, rate = compare_igq2(scalar, instance, iterations, rounds)
        print(f"| {n}×{m} | {moves_ratio:.1f}× | {moves / 1e6:,.0f} | {igq2_ratio:.1f}× | {rate:,.0f} |")


def flowtime_table(scalar: ctypes.CDLL, rounds: int) -> None:
    print("\n| n×m | IGQ2 for flow time against C | iterations/s |")
    print("| --- " * 3 + "|")
    for (n, m), iterations in FLOWTIME_SIZES.items():
        ratio, rate = compare_igq2(scalar, generate(n, m, seed=1), iterations, rounds, "flowtime")
        print(f"| {n}×{m} | {ratio:.1f}× | {rate:,.1f} |", flush=True)


def engine_table(rounds: int) -> None:
    print("\n| A user's own algorithm | Times as fast |")
    print("| --- | --- |")
    for title, theirs, ours, gives_the_same in engine.comparisons():
        print(f"| {title} | {side_by_side(theirs, ours, rounds, compares=gives_the_same)[0]:.2f}× |", flush=True)


def thread_gain(rounds: int) -> float:
    instance, batch = generate(400, 40), random_batch(2000, 400)
    one, two = (Evaluator(instance, "cpu", threads=threads) for threads in (1, 2))
    return side_by_side(lambda: one.best_moves(batch), lambda: two.best_moves(batch), rounds, perf_counter)[0]


def process(*arguments: str, **environment: str) -> tuple[float, float]:
    """The seconds that a new Python process takes, and its peak memory in MB."""
    report = "import atexit; atexit.register(lambda: print(open('/proc/self/status').read()))\n"
    program = (report if sys.platform == "linux" else "") + "\n".join(arguments)
    started = perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", program], env=os.environ | environment, capture_output=True, check=True
    )
    peak = done.stdout.partition(b"VmHWM:")[2].split()
    return perf_counter() - started, int(peak[0]) / 1024 if peak else float("nan")


def command(line: str, **environment: str) -> tuple[float, float]:
    return process("from blockshop.cli import main", f"main({line.split()})", **environment)


def start_up_table(folder: str, rounds: int) -> None:
    neh = "solve ta001 --algorithm neh"
    print(f"`{neh}` with an empty cache: {command(neh, BLOCKSHOP_CACHE=folder)[0]:.1f} s")
    print(f"`solve ta051 --time 1`, likewise: {command('solve ta051 --time 1', BLOCKSHOP_CACHE=folder)[0]:.1f} s")
    for line in ("--help", neh):
        print(f"`{line}`: {statistics.median(command(line, BLOCKSHOP_CACHE=folder)[0] for _ in range(rounds)):.2f} s")
    for n in (800, 8000):
        run = f"b.solve(b.generate({n}, 60), algorithm='igq2', time=3, backend='cpu')"
        print(f"IGQ2 at {n}×60: {process('import blockshop as b', run)[1]:.0f} MB")


def overrun_table() -> None:
    instance = generate(800, 60)
    for algorithm in ("igq2", "beam", "auto"):
        results = [solve(instance, algorithm=algorithm, time=limit, backend="cpu") for limit in (0.01, 0.1, 1)]
        print(f"{algorithm} at 800×60, given 0.01, 0.1 and 1 s: {', '.join(f'{one.seconds:.3f}' for one in results)} s")


def replications_table() -> None:
    """As many as an H100 runs at once. The memory is that beyond what a single one takes."""
    seconds = set_up_seconds(load("VFR100_20_1"), "flowtime", 2112, "cpu")
    options = "objective='flowtime', algorithm='igq2', time=3, backend='cpu'"
    run = f"b.replicate(b.load('VFR100_20_1'), {options}, replications={{}})"
    one, many = (process("import blockshop as b", run.format(count))[1] for count in (1, 2112))
    print(f"2,112 replications of flow time at 100×20: {seconds:.2f} s beyond their search, and {many - one:.0f} MB")


def restart_limited_to_avx2() -> None:
    """numba reads its target once, when it is imported."""
    features = ",".join(f"+{feature}" for feature in sorted(cpu_features()) if not feature.startswith(AFTER_AVX2))
    environment = os.environ | {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": features}
    os.execve(sys.executable, sys.orig_argv, environment)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--kernels-only", action="store_true")
    parser.add_argument("--against", metavar="COMMIT", help="compare with another commit, and not with C")
    parser.add_argument("--starts", type=int, default=5, help="pairs of processes for the evaluator, with --against")
    parser.add_argument("--avx2", action="store_true", help="limit every side to AVX2")
    arguments = parser.parse_args()
    if arguments.avx2 and register_bytes() > 32:
        restart_limited_to_avx2()
    print(f"{processor_name()}, {8 * register_bytes()}-bit vectors\n")
    if arguments.against:
        commits.compare(arguments.against, arguments.rounds, arguments.starts, not arguments.kernels_only)
        return
    with tempfile.TemporaryDirectory() as folder:
        scalar = scalar_library(folder)
        kernel_table(scalar, arguments.rounds)
        flowtime_table(scalar, arguments.rounds)
        engine_table(arguments.rounds)
        if not arguments.kernels_only:
            gain = f"{thread_gain(arguments.rounds):.2f}×" if allotted_cores() > 1 else "needs two cores"
            print(f"\nTwo threads on a large batch: {gain}")
            start_up_table(folder, arguments.rounds)
            overrun_table()
            replications_table()


if __name__ == "__main__":
    main()
