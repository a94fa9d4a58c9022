"""Times each kernel and the replications on a device, beside the CPU back end. Both must give the same answers."""

import statistics
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from benchmarks.engine import Comparison
from blockshop import Evaluator, Instance, evaluate, replicate, solve
from blockshop.evaluator import choice

KERNELS = ("costs", "insertions", "best_moves")
MOST_JOBS = 2**26  # in a batch
MOST_CELLS = 2**40
BATCHES = [16**power for power in range(6)]
FULL_SECONDS = 0.02  # a call that takes so long has filled the device
CPU_CELLS = 2**30  # the CPU is timed on the start of a batch that has more


def with_due_dates(instance: Instance) -> Instance:
    """They lie between 30% and 90% of the makespan of the jobs as they stand."""
    makespan = evaluate(instance, range(instance.n)).makespan
    due = np.random.default_rng(0).integers(0.3 * makespan, 0.9 * makespan, instance.n)
    return Instance(instance.times, name=instance.name, due=due)


def size_of(instance: Instance) -> str:
    return f"{instance.n}×{instance.m}{', real line' if instance.line.features else ''}"


def on_device(work: Callable[[], object], rounds: int) -> float:
    """The median seconds between device events, after a round to warm up."""
    cuda, taken = choice.gpu().xp.cuda, []
    for _ in range(1 + rounds):
        before, after = cuda.Event(), cuda.Event()
        before.record()
        work()
        after.record()
        after.synchronize()
        taken.append(cuda.get_elapsed_time(before, after) / 1000)
    return statistics.median(taken[1:])


def on_host(work: Callable[[], object], rounds: int) -> float:
    taken = []
    for _ in range(1 + rounds):
        started = perf_counter()
        work()
        taken.append(perf_counter() - started)
    return statistics.median(taken[1:])


def time_batches(
    kernel: str, instance: Instance, objective: str, counts: list[int] | None, rounds: int
) -> list[dict[str, Any]]:
    """Without `counts`, ever larger batches until one fills the device."""
    rows = []
    for count in counts or BATCHES:
        if row := time_kernel(kernel, instance, objective, count, rounds):
            rows.append(row)
            if not counts and row["device ms"] > 1000 * FULL_SECONDS:
                break
    return rows


def time_kernel(kernel: str, instance: Instance, objective: str, count: int, rounds: int) -> dict[str, Any] | None:
    """A whole call with the batch on the device, and the copies apart. None if the batch would be too large."""
    n, m = instance.times.shape
    values = {"costs": 1, "insertions": n, "best_moves": n * (n - 1)}[kernel]  # costs found for a sequence
    cells = values * m * (n if kernel == "costs" or objective != "makespan" else 1)
    if count * n > MOST_JOBS or count * cells > MOST_CELLS:
        return None
    batch = np.random.default_rng(0).permuted(np.tile(np.arange(n, dtype=np.int32), (count, 1)), axis=1)
    arrays = [batch[:, 1:].copy(), batch[:, 0].copy()] if kernel == "insertions" else [batch]
    device, part = choice.gpu(), min(count, max(1, CPU_CELLS // cells))

    def upload() -> list[Any]:
        return [device.upload(array) for array in arrays]

    gpu = partial(getattr(Evaluator(instance, "gpu", objective=objective), kernel), *upload())
    core = Evaluator(instance, "cpu", threads=1, objective=objective)
    cpu = partial(getattr(core, kernel), *(array[:part] for array in arrays))
    results, expected = ((answer if kernel == "best_moves" else [answer]) for answer in (gpu(), cpu()))

    def download() -> list[Any]:
        return [device.download(result) for result in results]

    if not all(np.array_equal(ours[:part], theirs) for ours, theirs in zip(download(), expected, strict=True)):
        raise SystemExit(f"The GPU and the CPU disagree on {kernel} for {objective} at {n}×{m}.")
    seconds, core_rate = on_device(gpu, rounds), part * values / on_host(cpu, rounds)
    return {
        "kernel": kernel,
        "objective": objective,
        "size": size_of(instance),
        "batch": count,
        "device ms": 1000 * seconds,
        "upload ms": 1000 * on_device(upload, rounds),
        "download ms": 1000 * on_device(download, rounds),
        "million/s": count * values / seconds / 1e6,
        "one core, million/s": core_rate / 1e6,
        "cores": count * values / seconds / core_rate,
    }


def set_up_seconds(instance: Instance, objective: str, count: int, backend: str) -> float:
    """What replications cost beyond their search: these only evaluate their start."""
    options = {"algorithm": "igq2", "objective": objective, "iterations": 0, "parameters": {"first_search": "none"}}
    options |= {"replications": count, "start": range(instance.n), "backend": backend}
    return on_host(partial(replicate, instance, **options), rounds=3)


def time_replications(instance: Instance, objective: str, counts: list[int], seconds: float) -> list[dict[str, Any]]:
    """IGQ2's iterations a second, summed over replications from one local optimum, with all overheads."""
    options: dict[str, Any] = {"algorithm": "igq2", "objective": objective, "threads": 1}
    options["start"] = solve(instance, iterations=10, time=seconds, backend="cpu", **options).sequence

    def rate(backend: str, count: int) -> float:
        solve(instance, iterations=1, time=seconds, backend=backend, **options)
        runs = replicate(instance, replications=count, time=seconds, backend=backend, **options)
        return sum(run.iterations for run in runs) / max(run.seconds for run in runs)

    size, core_rate = size_of(instance), rate("cpu", 1)
    rates = {count: rate("gpu", count) for count in counts}
    return [
        {
            "kernel": "igq2",
            "objective": objective,
            "size": size,
            "batch": count,
            "iterations/s": gpu_rate,
            "one core, iterations/s": core_rate,
            "cores": gpu_rate / core_rate if core_rate else None,
            "set-up s": set_up_seconds(instance, objective, count, "gpu"),
        }
        for count, gpu_rate in rates.items()
    ]


def time_comparison(comparison: Comparison, rounds: int) -> dict[str, Any]:
    """By the host's clock, with all copies."""
    if not np.array_equal(comparison.theirs(), comparison.ours()):
        raise SystemExit(f"The GPU and the CPU disagree on this: {comparison.title}.")
    core, device = on_host(comparison.theirs, rounds), on_host(comparison.ours, rounds)
    return {"work": comparison.title, "ms": 1000 * device, "one core, ms": 1000 * core, "cores": core / device}
