"""Tells a GPU that is faulty from runs that would fail on any."""

import logging
from collections import Counter
from collections.abc import Iterable

FAILURES_IN_A_ROW = 3

log = logging.getLogger("blockshop.sweep")


class GpuHealth:
    """A GPU is faulty if it keeps failing, and runs that it has failed succeed elsewhere. A success clears it."""

    def __init__(self) -> None:
        self._failures: Counter[str] = Counter()
        self._last_errors: dict[str, str] = {}
        self._blamed: set[str] = set()

    def note_failure(self, gpu: str, error: str) -> None:
        if gpu not in self._last_errors:
            log.warning("Runs failed on %s, and are tried elsewhere if they can be. %s", gpu, error)
        self._failures[gpu] += 1
        self._last_errors[gpu] = error

    def note_success(self, gpu: str | None, failed_before_on: Iterable[str]) -> None:
        """Runs have succeeded on this GPU, or for None on a core."""
        self._blamed.update(other for other in failed_before_on if self._failures[other])
        if gpu is not None:
            del self._failures[gpu]
            self._blamed.discard(gpu)

    def has_failed(self, gpu: str | None) -> bool:
        """Whether its last work failed."""
        return gpu is not None and self._failures[gpu] > 0

    def is_suspect(self, gpu: str) -> bool:
        return self._failures[gpu] >= FAILURES_IN_A_ROW

    def fault(self, gpu: str) -> str | None:
        """Why the GPU is to be set aside, or None."""
        if not (self.is_suspect(gpu) and gpu in self._blamed):
            return None
        return (
            f"It failed {self._failures[gpu]} times in a row, at runs that succeed elsewhere. {self._last_errors[gpu]}"
        )
