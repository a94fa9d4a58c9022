"""A descent by insertion moves within one of several lines, for the makespan. It runs on the kernels of one line."""

from typing import NamedTuple

from blockshop.cpu.kernels import general_scan, kernels_for
from blockshop.cpu.lines.plant import Plant, has_vectors
from blockshop.cpu.lines.workspaces import Addresses, are_of_one_type, record_at, shift_job
from blockshop.cpu.neighbourhoods import Scan, empty_moves, find_moves, set_sequence
from blockshop.cpu.simd import at, put, row
from blockshop.problem.line_offers import END
from blockshop.problem.lines import LinesProblem
from blockshop.problem.problem import Problem
from blockshop.support.compiler import subroutine
from blockshop.support.packing import packed


class Scans(NamedTuple):
    like: Scan  # one of the lines', for its type
    addresses: Addresses  # [line]: of its own


def empty_scans(problem: LinesProblem) -> Scans | None:
    """None unless one kernel serves all the lines."""
    if not (problem.is_makespan and has_vectors(problem)):
        return None
    are_plain = all(part.is_plain for part in problem.parts)
    scans = [packed(_scan(part) if are_plain else general_scan(part, 1)) for part in problem.parts]
    return Scans(scans[0], Addresses.of(scans)) if are_of_one_type(scans) else None


def _scan(problem: Problem) -> Scan:
    work = kernels_for(problem).workspace(problem)
    return Scan(work, empty_moves(work))


@subroutine
def descend(scans: Scans, plant: Plant, line: int, first: int) -> None:
    """Make the best move of the jobs that a vector holds from a position on, for as long as one shortens the line."""
    scan = record_at(scans.like, at(scans.addresses, line))
    jobs, length, moves = plant.jobs[line], at(plant.lengths, line), scan.moves
    count = min(scan.work.lanes, length - first)
    for index in range(count):
        put(moves.sources, index, first + index)
    while length > 1:
        put(row(plant.offers, line), END, set_sequence(scan.work, jobs, length))
        find_moves(scan.work, length, moves, count, 0)
        best = 0
        for index in range(count):
            if at(moves.changes, index) < at(moves.changes, best):
                best = index
        if at(moves.changes, best) >= 0:
            return
        shift_job(jobs, first + best, at(moves.targets, best))
        put(plant.is_stale, line, True)
