"""What this process may use of the machine that it runs on."""

import os
import platform
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from blockshop.support.errors import InputError, whole_number

_CGROUPS = Path("/sys/fs/cgroup")
_SLURM_LIMITS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE")
_UNKNOWN_MEMORY = 8 * 10**9
_SURELY_SPARE = 10**8

_own_limits: list[int] = []


def allotted_cores() -> int:
    """The cores in the affinity mask, capped by the cgroup quota and by what SLURM has allotted.

    Under SLURM or Docker the machine has many more, and not every cluster binds a job to its cores.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min([cores, *_quotas(), *_slurm_limits(), *_own_limits]))


def limit_cores(cores: int) -> None:
    """From now on, take no more than these cores by default. The others belong to a sweep's other runs."""
    _own_limits.append(cores)


def thread_count(threads: int | None) -> int:
    """A caller's `threads` argument, checked. None stands for every allotted core."""
    return allotted_cores() if threads is None else whole_number("threads", threads, 1, 1024)


def spare_memory() -> int:
    """The bytes that a search's tables may take: half of the machine's memory, or of the limit on this process."""
    limits = [_UNKNOWN_MEMORY]
    if sys.platform != "win32":
        import resource

        limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    with suppress(OSError, ValueError):  # no such file, or "max"
        limits.append(int((_CGROUPS / "memory.max").read_text()))
    return min(limit for limit in limits if limit > 0) // 2


def check_memory(needed: int, what: str) -> None:
    """Refuse, before any of it is taken, what would need too many bytes."""
    if needed > _SURELY_SPARE and needed > (spare := spare_memory()):
        raise InputError(
            f"{what} would need {needed / 1e6:,.0f} MB of memory, and may take {spare / 1e6:,.0f} MB here."
        )


@cache
def processor_name() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _slurm_limits() -> list[int]:
    texts = [os.environ.get(name, "") for name in _SLURM_LIMITS]
    return [int(text) for text in texts if text.isdecimal() and int(text) > 0]


def _quotas() -> list[int]:
    """The whole cores granted by this process's cgroup and by each one above it, in either version of cgroups."""
    limits = [[_CGROUPS / "cpu/cpu.cfs_quota_us", _CGROUPS / "cpu/cpu.cfs_period_us"]]
    with suppress(OSError):
        group = Path(Path("/proc/self/cgroup").read_text().strip().rpartition(":")[2].lstrip("/"))
        limits += [[_CGROUPS / folder / "cpu.max"] for folder in (group, *group.parents)]
    quotas = []
    for files in limits:
        with suppress(OSError, ValueError):  # no such file, or "max"
            quota, period = (int(word) for file in files for word in file.read_text().split())
            if quota > 0:
                quotas.append(quota // period)
    return quotas
