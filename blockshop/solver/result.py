"""What a run returns."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from blockshop.problem.objective import MAKESPAN
from blockshop.problem.schedule import Schedule
from blockshop.search.task import Stop


class Improvement(NamedTuple):
    """A new best sequence, and when it was found.

    Attributes:
        seconds: Since the call began, without compiling.
        iterations: How many had been completed.
        makespan: The sequence's makespan, whatever the objective.
        cost: The objective's value.
    """

    seconds: float
    iterations: int
    makespan: int | float
    cost: int | float


@dataclass(frozen=True, kw_only=True)
class Result:
    """The best sequence of a run. Times are in the instance's unit, and are recomputed by the plain reference.

    Attributes:
        makespan: When the last job leaves the line.
        sequence: The jobs in order, as row indices from 0. Several lines stand one after another.
        schedule: When each job enters and leaves each machine.
        lower_bound: No sequence has a lower value of the objective.
        optimal: Whether the sequence attains the lower bound.
        stopped_by: "optimal", "target", "iterations", "time", "interrupt" or "finished".
        seconds: The time that the search took.
        iterations: How many it completed.
        algorithm: The algorithm's name.
        seed: This replication's own seed, which repeats it alone.
        backend: "cpu" or "gpu", whichever was used.
        objective: What was minimised.
        frozen: The jobs that were kept in front.
        parameters: All of the algorithm's, defaults included.
        threads: The cores that this replication had.
        compile_seconds: The time to compile and load code, which `seconds` leaves out.
        improvements: Each new best, in order.
        learning: Snapshots of a learner's choices and Q values. Without a trace there is only the final one.
    """

    makespan: int | float
    sequence: list[int] = field(repr=False)
    schedule: Schedule = field(repr=False, compare=False)
    lower_bound: int | float
    optimal: bool
    stopped_by: Stop
    seconds: float
    iterations: int
    algorithm: str
    seed: int
    backend: str
    objective: str = field(default=MAKESPAN.name, repr=False)
    frozen: tuple[int, ...] = field(default=(), repr=False)
    parameters: dict[str, Any] = field(repr=False)
    threads: int = field(repr=False)
    compile_seconds: float = field(repr=False)
    improvements: list[Improvement] = field(repr=False)
    learning: list[dict[str, Any]] = field(repr=False)

    @property
    def sequences(self) -> list[list[int]]:
        """One for each line."""
        return self.schedule.sequences

    @property
    def cost(self) -> int | float:
        """The objective's value."""
        return self.makespan if self.objective == MAKESPAN.name else self.schedule.cost(self.objective)

    @property
    def gap(self) -> float:
        """The share of the cost that a better sequence could save, at most."""
        return (self.cost - self.lower_bound) / self.cost if self.cost else 0.0
