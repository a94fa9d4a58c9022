"""A model of a device's speed. Nothing here is a timing.

The compiled kernels run in the emulator of the tests, which replays each warp in lockstep and counts its instructions,
the threads that take part, and its accesses to memory. Each of four resources then needs some time for that work, and
the model takes the longest.
"""

from collections.abc import Iterator
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from benchmarks.gpu_code import Launch, code_of, table_of
from benchmarks.gpu_timing import size_of
from blockshop import Instance, solve
from blockshop.gpu import devices, driver
from blockshop.gpu.architectures import architecture_of
from blockshop.gpu.evaluator import BatchEvaluator
from blockshop.gpu.intrinsics import THREADS
from blockshop.gpu.numba_cuda_internals import parameters
from blockshop.gpu.runtime import Device, dynamic_shared_bytes
from blockshop.problem.batches import Batch
from blockshop.problem.problem import Problem
from blockshop.rules.requests import ROW_COUNT
from blockshop.search.greedy.settings import IGQ2
from blockshop.search.replication import prepare_run
from blockshop.search.task import Task
from blockshop.support.budget import Budget
from tests.gpu import emulator, stand_in


class Hardware(NamedTuple):
    """The maker's nominal figures."""

    name: str
    multiprocessors: int
    hertz: float  # at the boost clock
    bandwidth: float  # of device memory, in bytes a second
    level_1: int  # bytes of a multiprocessor, for its cache and its shared memory
    level_2: int  # bytes


CARDS = {
    80: Hardware("A100 SXM", 108, 1.41e9, 2.04e12, 192 * 2**10, 40 * 2**20),
    90: Hardware("H100 SXM", 132, 1.98e9, 3.35e12, 256 * 2**10, 50 * 2**20),
    120: Hardware("RTX 5090", 170, 2.41e9, 1.79e12, 128 * 2**10, 96 * 2**20),
}

# What the model assumes of every card.
INTEGER_LANES = 64  # of a multiprocessor
INSTRUCTION_CYCLES = 4  # until a warp's next instruction, which is taken to need the result
LEVEL_1_CYCLES = 30  # that a warp waits for the loads of one run of instructions
LEVEL_2_CYCLES = 250  # and on top of that, if one misses the L1 cache
MEMORY_CYCLES = 600  # in place of that, if the resident blocks' own arrays do not fit the L2 cache

_CELLS = 2 * 10**7  # about the work that is emulated for a row of the table, where a cell is one job on one machine
_GENERAL_CELLS = 16  # what a cell of the general kernels costs the emulator, in those of the plain ones
_MOST_ITERATIONS = 30
_MOST_SEQUENCES = 64


class Counts(NamedTuple):
    """Of one launch, or the sum of several."""

    instructions: int  # of warps
    busy_lanes: int  # the threads that take part in them
    narrow_instructions: int  # in which fewer than eight do
    traffic: int  # bytes beyond the L1 cache
    issue_seconds: float  # this and the next three: for a full device
    load_seconds: float
    latency_seconds: float
    traffic_seconds: float

    @property
    def limits(self) -> dict[str, float]:
        return dict(zip(("issue", "loads", "latency", "traffic"), self[-4:], strict=True))


class Profiler(Device):
    """Runs each launch in the emulator, and keeps its counts."""

    def __init__(self, architecture: int) -> None:
        self.hardware = CARDS[architecture]
        card = devices.Card(self.hardware.name, divmod(architecture, 10), 2**33, self.hardware.multiprocessors)
        super().__init__(stand_in, 0, card)
        self.counts: list[Counts] = []

    def launch(self, kernel: Any, blocks: int, work: Any, size: int) -> None:
        number = self.card.architecture
        architecture = architecture_of(number)
        code = code_of(Launch(kernel, blocks, work, size), number, loop=False)
        warps = round(code.occupancy * architecture.warps)
        words = parameters(work, size)
        arrays = stand_in.arrays_in(words)
        profile = emulator.profiled(
            emulator.cached_ptx(kernel, work, size, number).decode(),
            blocks,
            THREADS,
            words,
            arrays,
            dynamic_shared_bytes(work),
            cache_bytes=self.hardware.level_1 // warps - code.shared,
            has_dpx=architecture.has_dpx,
        )
        table = table_of(work)
        own = [index for index, array in enumerate(arrays) if table is None or array.ctypes.data != table.data.ptr]
        resident_bytes = sum(arrays[index].nbytes for index in own) / blocks * warps * self.hardware.multiprocessors
        fits_level_2 = resident_bytes <= self.hardware.level_2
        memory_traffic = 0 if fits_level_2 else sum(profile.traffic[index] for index in own)
        self.counts.append(counts_of(profile, self.hardware, warps, memory_traffic))


def counts_of(profile: emulator.Profile, hardware: Hardware, warps: int, memory_traffic: int) -> Counts:
    """For so many warps in a multiprocessor, and so many bytes that the L2 cache does not catch."""
    sites = profile.sites
    instructions = int(sites["instructions"] @ sites["issues"])
    waits, misses = profile.waits()
    waiting = waits * LEVEL_1_CYCLES + misses * (MEMORY_CYCLES if memory_traffic else LEVEL_2_CYCLES)
    cycles_a_second = hardware.multiprocessors * hardware.hertz
    return Counts(
        instructions,
        busy_lanes=int(sites["instructions"] @ sites["threads"]),
        narrow_instructions=profile.narrow_steps,
        traffic=sum(profile.traffic),
        issue_seconds=instructions * THREADS / INTEGER_LANES / cycles_a_second,
        load_seconds=int(sites["cycles"].sum()) / cycles_a_second,
        latency_seconds=(instructions * INSTRUCTION_CYCLES + waiting) / warps / cycles_a_second,
        traffic_seconds=memory_traffic / hardware.bandwidth,
    )


def neighbourhood_cells(problem: Problem) -> int:
    return problem.n * problem.times.size * (1 if problem.is_plain else _GENERAL_CELLS)


def evaluate_moves(device: Profiler, instance: Instance, objective: str) -> int:
    """A call of `best_moves`, with all its kernels. Returns the number of moves."""
    problem = Problem.of(instance, objective)
    count = min(ceil(_CELLS / neighbourhood_cells(problem)), _MOST_SEQUENCES)
    batch = np.random.default_rng(0).permuted(np.tile(np.arange(problem.n, dtype=np.int32), (count, 1)), axis=1)
    BatchEvaluator(problem, device).best_moves(Batch(batch))
    return count * problem.n * (problem.n - 1)


def iterate(device: Profiler, instance: Instance, objective: str) -> int:
    """One replication of IGQ2 from a local optimum. Returns the number of iterations."""
    problem = Problem.of(instance, objective)
    iterations = min(ceil(_CELLS / neighbourhood_cells(problem)), _MOST_ITERATIONS)
    start = solve(instance, algorithm="igq2", objective=objective, iterations=10, backend="cpu", threads=1).sequence
    task = Task(problem, Budget(iterations=iterations), start=np.array(start, np.int32))
    rules = IGQ2.rules(task)
    runs, rows = np.zeros(1, rules.state), np.zeros((1, ROW_COUNT, problem.n + 1), np.int32)
    prepare_run(runs[0], rows[0], task, IGQ2)
    runs["iteration_limit"] = iterations
    driver.Driver.of(device, [problem], rules, runs, rows).finish()
    return iterations


def row_of(counts: list[Counts], units: int) -> dict[str, Any]:
    total = Counts(*map(sum, zip(*counts, strict=True)))
    return {
        "a second (model)": units / sum(max(launch.limits.values()) for launch in counts),
        "limit": max(total.limits, key=total.limits.__getitem__),
        "busy lanes": total.busy_lanes / total.instructions / THREADS,
        "serial steps": total.narrow_instructions / total.instructions,
        "bytes each": total.traffic / units,
    }


def model_rows(workload: str, instance: Instance, objective: str, architectures: list[int]) -> Iterator[dict[str, Any]]:
    """There are none for the other methods, nor for sizes that would take the emulator too long."""
    workloads = {
        "best_moves": ("moves of best_moves", evaluate_moves, 2 * _CELLS),
        "igq2": ("iterations of igq2", iterate, _CELLS // 3),
    }
    if workload not in workloads:
        return
    unit, emulate, most_cells = workloads[workload]
    if neighbourhood_cells(Problem.of(instance, objective)) > most_cells:
        return
    for device in (Profiler(number) for number in architectures if number in CARDS):
        units = emulate(device, instance, objective)
        where = {"of": unit, "objective": objective, "size": size_of(instance), "card": device.card.name}
        yield where | row_of(device.counts, units)
