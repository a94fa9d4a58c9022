"""What the host does for both families of kernels: it sizes their launches, and picks the best of their results."""

from typing import Any

from blockshop.gpu.runtime import Device, Kernel

Results = tuple[Any, ...]

_LAUNCH_CELLS = 2**31  # for each multiprocessor: about 0.1 s, so that Ctrl-C is heard and a display does not freeze
_MOST_BLOCKS = 8192  # more than any device holds at once


def most_cells(device: Device) -> int:
    """The work of one launch, where a cell is one job on one machine."""
    return _LAUNCH_CELLS * device.card.multiprocessors


def launch_in_parts(
    device: Device, kernel: Kernel, blocks: int, work: Any, size: int, passes: int, most_blocks: int = 2**31 - 1
) -> None:
    """For a kernel whose every block makes so many passes through a sequence. Long ones take several launches."""
    block_cells = max(1, passes * work.jobs.shape[1] * size)
    part = min(max(most_cells(device) // block_cells, device.card.replications), most_blocks)
    for first in range(0, blocks, part):
        if first:
            device.wait()
        device.launch(kernel, min(part, blocks - first), work._replace(first_block=first), size)


def blocks_for(device: Device, shares: int, block_bytes: int) -> int:
    """How many blocks work at once on so many shares, such as replications, if each needs so much scratch."""
    return min(shares, _MOST_BLOCKS, max(1, device.room() // block_bytes))


def first_least(device: Device, values: Any, targets: Any) -> Results:
    """For each row, the first column that has its least value, and the target and the value there."""
    rows = device.xp.arange(len(values))
    best = values.argmin(axis=1)
    return best, targets[rows, best], values[rows, best]
