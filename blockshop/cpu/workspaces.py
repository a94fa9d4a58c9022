"""Which workspace serves a problem."""

from blockshop.cpu.general.scratch import empty_sequences
from blockshop.cpu.neighbourhoods import Workspace
from blockshop.cpu.plain.insertion import heads_and_tails
from blockshop.cpu.simd import register_bytes
from blockshop.problem.problem import Problem


def workspace_for(problem: Problem, registers: int = 2) -> Workspace:
    """`registers` is how many make one vector, for the makespan of a blocking line."""
    return heads_and_tails(problem, registers) if problem.is_plain else empty_sequences(problem)


def registers_for(problem: Problem) -> int:
    """For a search. Two keep a core busier than one, but speculate twice as far."""
    return 1 if problem.n <= 1.6 * register_bytes() else 2
