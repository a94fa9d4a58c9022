"""What the driver sends to a worker, and what comes back."""

from typing import Any, NamedTuple

from blockshop.orchestration.plan import StoredInstance, Variant, with_objective

StoreRow = dict[str, Any]  # columns of the store


class WorkerRole(NamedTuple):
    """What a worker is for, and the cores that it keeps to itself."""

    kind: str  # gpu, bound or cpu
    cores: int = 1

    @property
    def gpus(self) -> int:
        return int(self.kind == "gpu")

    @property
    def backend(self) -> str:
        return "gpu" if self.kind == "gpu" else "cpu"


class Run(NamedTuple):
    """One run of a variant on an instance, with its failures so far."""

    instance: StoredInstance
    replication: int
    attempts: int = 0  # that have failed, and count against it
    failed_gpus: frozenset[str] = frozenset()  # on which it has failed without that being counted
    error: str = ""  # of the last failure


class Bundle(NamedTuple):
    """Runs of one variant that go to a worker together. None has a larger instance or more time than the first."""

    variant: Variant
    seconds: float | None
    iterations: int | None
    runs: list[Run]
    own_seconds: tuple[float, ...] = ()  # of each run, where they are timed side by side on a GPU

    @property
    def size(self) -> int:
        return len(self.runs)

    def __str__(self) -> str:
        first = self.runs[0]
        name = f"{self.variant} on {first.instance.name}, replication {first.replication}"
        return name if self.size == 1 else f"{name} with {self.size - 1:,} more runs"


class BoundWork(NamedTuple):
    """The CP-SAT bound of one instance."""

    instance: StoredInstance
    objective: str
    seconds: float
    threads: int
    attempts: int = 0

    @property
    def size(self) -> int:
        return 1

    def __str__(self) -> str:
        return with_objective(f"The bound of {self.instance.name}", self.objective)


Work = Bundle | BoundWork


class AttemptResult(NamedTuple):
    """Of one run or bound: a row, or an error. A function that was ended after it gave a sequence has both."""

    row: StoreRow | None = None
    error: str | None = None
    is_final: bool = False  # whether another attempt would fail in the same way
    warning: str | None = None
