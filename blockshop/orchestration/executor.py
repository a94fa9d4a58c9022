"""What the dispatcher needs of an executor: a list of nodes, and workers on them that answer calls."""

from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol


class Node(NamedTuple):
    name: str
    cores: int
    gpus: int


class Role(NamedTuple):
    """What a worker is for, and the cores that it keeps to itself."""

    kind: str  # gpu, bound or cpu
    cores: int = 1

    @property
    def backend(self) -> str:
        return "gpu" if self.kind == "gpu" else "cpu"


class Handle(Protocol):
    """A `Worker` in another process."""

    def call(self, method: str, argument: Any) -> Future[Any]:
        """The future raises if the worker is lost."""

    def dismiss(self) -> None:
        """End the process, whatever it is doing."""


class Executor(Protocol):
    def nodes(self) -> list[Node]:
        """The nodes that are alive now."""

    def hire(self, node: Node, role: Role) -> Handle: ...
