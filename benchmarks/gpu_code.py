"""What can be known of the kernels with no device: their machine code."""

import re
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.gpu_timing import size_of
from blockshop.gpu import cubins, devices
from blockshop.gpu.architectures import RESERVED_SHARED, architecture_of
from blockshop.gpu.driver import Driver
from blockshop.gpu.evaluator import BatchEvaluator
from blockshop.gpu.intrinsics import THREADS
from blockshop.gpu.lanes import lane_count
from blockshop.gpu.runtime import dynamic_shared_bytes
from blockshop.gpu.simulator import Simulator
from blockshop.instances import Instance
from blockshop.problem.batches import Batch
from blockshop.problem.problem import Problem
from blockshop.rules.requests import ROW_COUNT
from blockshop.search.greedy import rules as greedy
from blockshop.search.population import recreating

LIMITS = {"threads": 1024, "blocks": 2**31 - 1, "registers": 255, "shared": 48 * 1024, "local": 512 * 1024}
TIMES = {"paired": 1, "int32": 10**5, "int64": 10**12}  # that lead to each kind of lane
_KERNELS_OF = {  # parts of their names
    "costs": ["copy_if_valid", "costs"],
    "insertions": ["insertions"],
    "best_moves": ["heads", "moves"],
    "igq2": ["slice"],
    "own algorithm": [],
}


class Launch(NamedTuple):
    kernel: Any
    blocks: int
    work: Any
    size: int


class Code(NamedTuple):
    registers: int
    local: int  # bytes of spills and of arrays that are not in registers
    shared: int
    occupancy: float
    loop: int | None  # instructions in the innermost loop that walks through the jobs


class Recorder(Simulator):
    """Notes launches and runs nothing."""

    def __init__(self, architecture: int = 90) -> None:
        super().__init__()
        self.card = devices.Card("Recorder", divmod(architecture, 10), self.card.memory)
        self.launches: dict[str, Launch] = {}

    def launch(self, kernel: Any, blocks: int, work: Any, size: int) -> None:
        self.launches.setdefault(kernel.__name__, Launch(kernel, blocks, work, size))


def launches(
    n: int, m: int, lanes: str = "paired", count: int = 1, architecture: int = 90, objective: str = "makespan"
) -> dict[str, Launch]:
    """The first launch of each kernel for `count` sequences or replications, as the back end makes it."""
    times = np.full((n, m), TIMES[lanes])
    problem = Problem.plain(times) if objective == "makespan" else Problem.of(Instance(times, due=[0] * n), objective)
    return launches_of(problem, count, architecture, np.int64 if lanes == "int64" else np.int32)


def launches_of(problem: Problem, count: int = 1, architecture: int = 90, dtype: Any = np.int32) -> dict[str, Launch]:
    """The same for any problem, and a batch of this type."""
    device, n = Recorder(architecture), problem.n
    evaluator = BatchEvaluator(problem, device)
    batch = np.zeros((count, n), dtype)
    evaluator.costs(Batch(batch))
    evaluator.insertions(Batch(batch[:, 1:], batch[:, :1]))
    evaluator.best_moves(Batch(batch))
    for rules in (recreating.RULES, greedy.RULES) if problem.is_plain else (greedy.RULES,):
        rows = np.zeros((count, ROW_COUNT, n + 1), np.int32)
        Driver.of(device, [problem] * count, rules, np.zeros(count, rules.state), rows).advance(
            np.arange(count), 1, False
        )
        if rules is recreating.RULES:
            device.launches["run_slice (walk)"] = device.launches.pop("run_slice")
    return device.launches


def code_of(launch: Launch, architecture: int, loop: bool = True) -> Code:
    cubin = cubins.cubin(launch.kernel, launch.work, launch.size, architecture)
    usage = output("cuobjdump", "--dump-resource-usage", cubin)
    found = re.search(rf"Function {launch.kernel.__name__}:\s+REG:(\d+) STACK:(\d+) SHARED:(\d+) LOCAL:(\d+)", usage)
    assert found, usage
    registers, stack, shared, local = map(int, found.groups())
    if architecture >= 90 and shared:  # from there on, the figure includes what the driver keeps
        shared -= RESERVED_SHARED
    shared += dynamic_shared_bytes(launch.work)
    length = len(inner_loop(output("nvdisasm", "--print-code", cubin))) if loop else 0
    return Code(registers, stack + local, shared, occupancy(registers, shared, architecture), length or None)


def excesses(launch: Launch, code: Code) -> list[str]:
    """The limits of a device that a launch would break. Shared memory stays within what needs no opting in."""
    used = {"threads": THREADS, "blocks": launch.blocks, **code._asdict()}
    return [name for name, limit in LIMITS.items() if used[name] > limit]


def occupancy(registers: int, shared: int, architecture: int) -> float:
    """A block is one warp. Registers are dealt out in eights from four files of 16,384."""
    limits = architecture_of(architecture)
    by_registers = 4 * (16_384 // (THREADS * (registers + -registers % 8)))
    by_shared = limits.shared // (shared + -shared % 128 + RESERVED_SHARED)
    return min(by_registers, by_shared, limits.blocks) / limits.warps


def inner_loop(assembly: str) -> list[str]:
    """Of the loops that hold no other, the one with the most wide loads."""
    instructions: list[str] = []
    labels, loops, end_of_last = {}, [], 0
    for label, instruction in re.findall(r"^(\.L\w+):|^\s+/\*[0-9a-f]+\*/\s+(.*?) *;", assembly, re.MULTILINE):
        if label:
            labels[label] = len(instructions)
            continue
        instructions.append(instruction)
        if (branch := re.search(r"\bBRA\b.*(\.L\w+)", instruction)) and branch[1] in labels:
            if labels[branch[1]] >= end_of_last:
                loops.append(instructions[labels[branch[1]] :])
            end_of_last = len(instructions)
    ranked = [(sum(bool(re.search(r"\bLD\S*\.128", line)) for line in loop), len(loop), loop) for loop in loops]
    return max((rank for rank in ranked if rank[0]), default=(0, 0, []))[2]


def output(tool: str, option: str, cubin: bytes) -> str:
    with suppress(metadata.PackageNotFoundError):  # then it is the system's
        tool = next(str(file.locate()) for file in metadata.files(f"nvidia-cuda-{tool}") or () if file.stem == tool)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "kernel.cubin")
        path.write_bytes(cubin)
        return subprocess.run([tool, option, path], capture_output=True, text=True, check=True).stdout


def code_rows(
    workload: str, instance: Instance, objective: str, architectures: list[int], kinds_of_lane: list[str]
) -> Iterator[dict[str, Any]]:
    """For the kernels of one method of the evaluator, or of replications."""
    n, m = instance.times.shape
    for lanes, architecture in product(kinds_of_lane, architectures):
        if instance.line.features:
            first_launches = launches_of(Problem.of(instance, objective), architecture=architecture)
        else:
            first_launches = launches(n, m, lanes, architecture=architecture, objective=objective)
        for name, launch in first_launches.items():
            if any(part in name for part in _KERNELS_OF[workload]):
                code = code_of(launch, architecture)
                where = {"kernel": name, "lanes": kind_of_lane(launch), "size": size_of(instance)}
                per_move = per_move_and_machine(launch, code) if name == "best_moves" else None
                yield {**where, "architecture": f"sm_{architecture}", **code._asdict(), "a move and machine": per_move}


def table_of(work: Any) -> Any:
    """The processing times of a launch, if it has any."""
    return getattr(getattr(work, "tables", work), "times", None)


def kind_of_lane(launch: Launch) -> str | None:
    times = table_of(launch.work)
    if times is None:
        return None
    return "paired" if lane_count(times) == 2 else str(times.dtype)


def per_move_and_machine(launch: Launch, code: Code) -> float:
    """For `best_moves`, where one round of the loop tries a move in each lane."""
    assert code.loop
    return code.loop / lane_count(launch.work.times) / launch.size
