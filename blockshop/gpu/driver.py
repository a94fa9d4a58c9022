"""Drives replications of any rules on a device, a launch at a time."""

from collections.abc import Sequence
from math import ceil, inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockshop.gpu.general.host import GeneralKernels
from blockshop.gpu.lines import LinesKernels
from blockshop.gpu.lots import LotKernels
from blockshop.gpu.plain.host import PlainKernels
from blockshop.gpu.plain.segments import improving_swap
from blockshop.gpu.runtime import Device
from blockshop.gpu.slices import Slice
from blockshop.problem.lines import LinesProblem
from blockshop.problem.lots import LotProblem
from blockshop.problem.problem import Problem
from blockshop.rules.requests import INSERTION, NO_REQUEST, SEGMENT_SWAP, Rows, Rules
from blockshop.support import clock

Kernels = PlainKernels | GeneralKernels | LotKernels | LinesKernels

LAUNCH_SECONDS = 0.1
FIRST_SLICE = 256  # positions that a block scans
_FINISHING_SLICE = 2**16
_MOST_SLICES_TO_FINISH = 256
_MOST_GROWTH = 8  # from one slice to the next


class Driver:
    """The state of the replications stays on the device. `runs` and `rows` change only in `download`.

    `which` has the index of each run's problem among those of the kernels. It and `rows` may lie on the device.
    """

    def __init__(
        self,
        device: Device,
        kernels: Kernels,
        rules: Rules,
        runs: NDArray[Any],
        rows: Rows,
        which: Any,
        first_slice: int | None = None,
    ) -> None:
        self._device = device
        self._runs = runs
        self._rows = rows
        self._latest = runs.copy()
        self._slice = Slice(
            rules.advance,
            rules.state,
            runs=device.upload(_as_words(runs)),
            rows=device.upload(rows),
            problems=device.upload(which),
            active=device.xp.empty(0, np.int32),
            steps=first_slice or FIRST_SLICE,
            pauses_at_best=0,
        )
        self._launch: Any
        self._kernel, self._launch, self._size = kernels.slice_launch(self._slice)
        if SEGMENT_SWAP in rules.neighbourhoods:
            self._launch = self._launch._replace(improving_swap=improving_swap)

    @classmethod
    def of(cls, device: Device, problems: Sequence[Problem], rules: Rules, runs: NDArray[Any], rows: Rows) -> "Driver":
        """There is a problem for each run. Any further ones bear only on the choice of the kernel."""
        numbers = {problem: number for number, problem in enumerate(dict.fromkeys(problems))}
        kernels = _family_for(list(numbers), rules)(device, list(numbers))
        return cls(device, kernels, rules, runs, rows, np.array([numbers[problem] for problem in problems], np.int32))

    @property
    def rows_on_device(self) -> Any:
        return self._slice.rows

    @property
    def variant(self) -> Any:
        return self._device.variant_of(self._kernel, self._launch, self._size)

    def advance(self, active: NDArray[np.int64], remaining: float, pauses_at_best: bool) -> NDArray[Any]:
        """Launch these replications for a slice, and return all runs as they then stand.

        The time that it takes sizes the next slice, which should not outlast `remaining` seconds.
        """
        device, blocks = self._device, min(len(active), len(self._launch.jobs))
        started = clock.now()
        work = self._slice._replace(active=device.upload(active.astype(np.int32)), pauses_at_best=int(pauses_at_best))
        device.launch(self._kernel, blocks, self._launch._replace(slice=work), self._size)
        device.wait()
        seconds = max(clock.now() - started, 1e-6)

        best_costs = self._latest["best_cost"][active]
        _as_words(self._latest)[:] = device.download(work.runs)
        paused = self._latest["request"][active] == NO_REQUEST
        paused |= pauses_at_best & (self._latest["best_cost"][active] < best_costs)
        growth = min(min(LAUNCH_SECONDS, remaining - seconds) / seconds, 1 if paused.all() else _MOST_GROWTH)
        self._slice = work._replace(steps=min(max(1, ceil(work.steps * growth)), 2**30))
        return self._latest

    def finish(self) -> None:
        """Run short replications to their limit on iterations, and download them. Faulty code may never get there."""
        for _ in range(_MOST_SLICES_TO_FINISH):
            self._slice = self._slice._replace(steps=_FINISHING_SLICE)
            latest = self.advance(np.arange(len(self._runs)), inf, pauses_at_best=False)
            if (latest["request"] == NO_REQUEST).all():
                break
        self.download()

    def download(self) -> None:
        """Bring `runs` and `rows` up to date. If the device fails they stay as they were, for a core to go on from."""
        self._rows[:] = self._device.download(self._slice.rows)
        self._runs[:] = self._latest

    def upload_runs(self) -> None:
        """Pass on what the host has changed in `runs` since `download`."""
        self._slice = self._slice._replace(runs=self._device.upload(_as_words(self._runs)))


def _family_for(problems: Sequence[Problem], rules: Rules) -> type[Kernels]:
    """The fastest that serves them all."""
    if any(isinstance(problem, LinesProblem) for problem in problems):
        return LinesKernels
    if any(isinstance(problem, LotProblem) for problem in problems):
        return LotKernels
    are_plain = all(problem.is_plain for problem in problems) and rules.neighbourhoods <= {INSERTION, SEGMENT_SWAP}
    return PlainKernels if are_plain else GeneralKernels


def _as_words(runs: NDArray[Any]) -> NDArray[np.int64]:
    """CuPy holds runs as plain integers, as it does not take their structured type."""
    return runs.view(np.int64).reshape(len(runs), -1)
