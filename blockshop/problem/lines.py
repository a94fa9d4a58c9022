"""A problem of several lines, which is a problem for each line over the same jobs.

Its sequence holds those of the lines one after another, with a *seam* between each two. Seams are numbered on from the
jobs, and all are alike. The makespan is that of the last line, and every other term adds up over the lines.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from blockshop.problem.lot_tables import ORDER
from blockshop.problem.lots import LotProblem, as_lots, with_ties_broken
from blockshop.problem.objective import MAKESPAN_TERM
from blockshop.problem.problem import LARGEST_COST, Integers, Problem
from blockshop.problem.tables import Tables
from blockshop.support.errors import InputError

SEVERAL_LINES = "several lines"  # the name that refusals use


@dataclass(frozen=True, eq=False, kw_only=True)
class LinesProblem(Problem):
    """The fields of `Problem` have each job on the first line that may make it, and serve only rules of thumb."""

    parts: tuple[Problem, ...]  # [line]. Equal lines share one. Either all are of lots or none is
    allowed: NDArray[np.bool_]  # [line, job]
    orders: Integers  # [job]. The jobs of one order must run on one line
    frozen_ends: tuple[int, ...]  # [line]: when its frozen jobs end, which is when it ends if it gets no others

    @property
    def n(self) -> int:
        """The entries of a whole sequence, with the seams."""
        return self.first_seam + len(self.parts) - 1

    @property
    def first_seam(self) -> int:
        """It is also the number of jobs."""
        return len(self.times)

    @property
    def is_makespan(self) -> bool:
        return self.parts[0].is_makespan

    @property
    def is_split(self) -> bool:
        """Whether some order has several jobs."""
        return len(np.unique(self.orders)) < len(self.orders)

    @cached_property
    def equal_lines(self) -> list[list[int]]:
        """The lines in groups, within which any two can exchange their sequences."""
        groups: dict[tuple[Problem, bytes], list[int]] = {}
        for line, (part, allowed) in enumerate(zip(self.parts, self.allowed, strict=True)):
            groups.setdefault((part, allowed.tobytes()), []).append(line)
        return list(groups.values())

    @cached_property
    def features(self) -> frozenset[str]:
        return frozenset({SEVERAL_LINES}).union(*(part.features for part in self.parts))

    @cached_property
    def horizon(self) -> int:
        return max(part.horizon for part in self.parts)

    @cached_property
    def largest_cost(self) -> int:
        return sum(part.largest_cost for part in self.parts)

    @cached_property
    def insertion_order(self) -> NDArray[np.int32]:
        return np.concatenate([np.arange(self.first_seam, self.n), super().insertion_order], dtype=np.int32)

    def check_limits(self) -> None:
        if self.largest_cost >= LARGEST_COST:
            raise InputError(f"The {self.objective.name} could pass 64 bits. Use a coarser unit, or smaller weights.")

    def tables(self, dtype: DTypeLike = np.int64) -> Tables:
        raise AssertionError("The kernels of one line cannot serve several.")

    def split(self, sequence: Any) -> list[NDArray[np.int32]]:
        """The sequence of each line."""
        return split_at_seams(sequence, self.first_seam, len(self.parts))

    def joined(self, sequences: Iterable[Any]) -> NDArray[np.int32]:
        """The reverse of `split`."""
        return joined_by_seams(sequences, self.first_seam)

    def completed(self, sequence: Any, others: Any) -> NDArray[np.int32]:
        """Each of the others goes to the end of the line that has least work so far, among those that may take it."""
        sequences = [jobs.tolist() for jobs in self.split(sequence)]
        work, orders = self._work, self.orders.tolist()
        loads = np.array([work[jobs, line].sum() for line, jobs in enumerate(sequences)]) + self.frozen_ends
        lines = {orders[job]: line for line, jobs in enumerate(sequences) for job in jobs}
        for job in np.compress(np.less(others, self.first_seam), others).tolist():
            with_job = loads + work[job]
            line = lines.setdefault(orders[job], int(with_job.argmin()))
            sequences[line].append(job)
            loads[line] = with_job[line]
        return self.joined(sequences)

    @cached_property
    def _work(self) -> NDArray[np.float64]:
        """[job, line]: the sum of its times there. It is infinite where the line may not make it."""
        return np.where(self.allowed, [part.times.sum(axis=1) for part in self.parts], np.inf).T.copy()

    def of_jobs(self, jobs: Integers) -> "LinesProblem":
        """All the lines stay."""
        jobs = jobs[jobs < self.first_seam]
        parts = {part: part.of_jobs(jobs) for part in set(self.parts)}
        return lines_problem(
            [parts[part] for part in self.parts], self.allowed[:, jobs], self.frozen_ends, self.orders[jobs]
        )

    def in_lots(self) -> list[LotProblem]:
        """The parts, for the kernels of lots."""
        parts = {part: as_lots(part) for part in set(self.parts)}
        return [parts[part] for part in self.parts]

    def with_ties_broken(self) -> "LinesProblem | None":
        """The same jobs, where less changeover decides between equal costs, and then the makespan. Or else None."""
        if not any(isinstance(part, LotProblem) or part.ties for part in self.parts):
            return None
        return lines_problem(with_ties_broken(self.in_lots()), self.allowed, self.frozen_ends, self.orders)


def lines_problem(
    parts: Sequence[Problem], allowed: NDArray[np.bool_], frozen_ends: Sequence[int], orders: Integers | None = None
) -> LinesProblem:
    """Without `orders`, they are those of the lots, or each job is its own."""
    first = parts[0]
    jobs = np.arange(first.n)
    if orders is None:
        orders = first.lots[:, ORDER].copy() if isinstance(first, LotProblem) else jobs
    problem = LinesProblem(
        np.stack([part.times for part in parts])[allowed.argmax(axis=0), jobs],
        first.line,
        first.slots,
        replace(first.objective, ties=()),
        first.weights,
        first.origins,
        first.factors.get(MAKESPAN_TERM, 0) if isinstance(first, LotProblem) else first.makespan_weight,
        first.releases,
        parts=tuple(parts),
        allowed=np.ascontiguousarray(allowed),
        orders=orders,
        frozen_ends=tuple(frozen_ends),
    )
    problem.check_limits()
    return problem


def as_lines(problem: Problem) -> LinesProblem:
    """Any problem with the same jobs and costs, so that it can share a kernel with problems of several lines."""
    if isinstance(problem, LinesProblem):
        return problem
    return lines_problem([problem], np.ones((1, problem.n), np.bool_), [0])


def split_at_seams(sequence: Any, first_seam: int, count: int) -> list[NDArray[np.int32]]:
    """Where seams are missing, the last lines are empty."""
    jobs = np.asarray(sequence, np.int32)
    is_seam = jobs >= first_seam
    lines = is_seam.cumsum()
    return [jobs[(lines == line) & ~is_seam] for line in range(count)]


def joined_by_seams(sequences: Iterable[Any], first_seam: int) -> NDArray[np.int32]:
    entries = [entry for line, jobs in enumerate(sequences) for entry in (*jobs, first_seam + line)]
    return np.array(entries[:-1], np.int32)
