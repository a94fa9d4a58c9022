"""An iterated local search for the asymmetric travelling salesman.

Its move swaps two adjacent stretches of the tour. That replaces three arcs and reverses none, so it is evaluated in
O(1), and it includes every move of a job or a block (Kanellakis and Papadimitriou, 1980). A move is looked for as by
Lin and Kernighan: along each job's shortest arcs, while the gain so far is positive.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blockshop.support.compiler import compiled, inlined, subroutine
from blockshop.support.packing import packed

Integers = NDArray[np.int64]

# Tuned on generated instances, with and without families of similar jobs.
_NEIGHBOURS = 20
_TEMPERATURE = 0.025  # of the best tour's length in reduced costs
_MOVES_IN_A_KICK = 2


class Tours(NamedTuple):
    """Each begins with the depot."""

    lengths: Integers  # [before, after]
    neighbours: Integers  # [job, rank]: the jobs to which it has its shortest arcs
    tour: Integers
    positions: Integers  # [job]: in `tour`
    accepted: Integers  # the tour before the last kick
    best: Integers
    scratch: Integers
    waiting: Integers  # a stack of the jobs from which to look for a move. Its last entry is its height
    is_waiting: Integers  # [job]


class TourSearch:
    """It keeps its tour from call to call. The lengths are reduced costs, which say better which arcs are short."""

    def __init__(self, lengths: Integers, seed: int) -> None:
        size = len(lengths)
        self._random = np.random.default_rng(seed)
        shuffled = self._random.permutation(size)  # so that of many equal jobs not only the first are neighbours
        neighbours = shuffled[[_shortest(row[shuffled], min(_NEIGHBOURS, size - 1)) for row in lengths]]
        tour, positions, accepted, best, scratch, is_waiting = np.zeros((6, size), np.int64)
        waiting = np.zeros(size + 1, np.int64)
        self._tours = packed(Tours(lengths, neighbours, tour, positions, accepted, best, scratch, waiting, is_waiting))
        self._least = 2**63 - 1

    def improved(self, tour: Integers, kicks: int) -> tuple[Integers, int]:
        """The best tour and its length, after so many more kicks. It goes on from the given one if that is better."""
        tours = self._tours
        if (length := length_of(tours, tour)) < self._least:
            tours.best[:] = tours.accepted[:] = tour
            self._least = length
        draws = self._random.integers(2**30, size=(kicks, _MOVES_IN_A_KICK, 3))
        tolerances = (_TEMPERATURE * self._least * self._random.standard_exponential(kicks)).astype(np.int64)
        self._least = search(tours, draws, tolerances)
        return tours.best, self._least


def _shortest(lengths: Integers, count: int) -> Integers:
    """Their indices, in order. Of equal ones the first come first, on any CPU."""
    short = np.flatnonzero(lengths <= np.partition(lengths, count - 1)[count - 1])
    return short[np.argsort(lengths[short], kind="stable")[:count]]


@compiled
def search(tours: Tours, draws: Integers, tolerances: Integers) -> int:
    """A kick and a descent for each row of random numbers. The first row has only the descent."""
    least = length_of(tours, tours.best)
    accepted = length_of(tours, tours.accepted)
    restore(tours)
    for job in range(len(tours.tour)):
        wake(tours, job)
    for step in range(len(draws)):
        length = accepted
        for move in range(draws.shape[1] if step else 0):
            length += kick(tours, draws[step, move])
        length += descend(tours)
        if length > accepted + tolerances[step]:
            restore(tours)
            continue
        accepted = length
        copy(tours.tour, tours.accepted)
        if length < least:
            least = length
            copy(tours.tour, tours.best)
    return least


@subroutine
def length_of(tours: Tours, tour: Integers) -> int:
    length = 0
    for position in range(len(tour)):
        length += tours.lengths[tour[position - 1], tour[position]]
    return length


@inlined
def copy(source: Integers, target: Integers) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inlined
def restore(tours: Tours) -> None:
    copy(tours.accepted, tours.tour)
    for position in range(len(tours.tour)):
        tours.positions[tours.tour[position]] = position


@inlined
def before(tours: Tours, job: int) -> int:
    return tours.tour[tours.positions[job] - 1]


@inlined
def after(tours: Tours, job: int) -> int:
    return tours.tour[tours.positions[job] + 1 - len(tours.tour)]


@inlined
def steps(tours: Tours, start: int, end: int) -> int:
    """From one job on to another."""
    difference = tours.positions[end] - tours.positions[start]
    return difference + len(tours.tour) * (difference < 0)


@inlined
def wake(tours: Tours, job: int) -> None:
    if not tours.is_waiting[job]:
        tours.is_waiting[job] = True
        tours.waiting[tours.waiting[-1]] = job
        tours.waiting[-1] += 1


@inlined
def kick(tours: Tours, draws: Integers) -> int:
    """A random move that gives some job one of its neighbours. Returns the change in length."""
    size = len(tours.tour)
    first = draws[0] % size
    second = before(tours, tours.neighbours[first, draws[1] % tours.neighbours.shape[1]])
    room = steps(tours, second, first) - 1
    if room < 1:
        return 0
    return swap_stretches(tours, first, second, tours.tour[(tours.positions[second] + 1 + draws[2] % room) % size])


@subroutine
def descend(tours: Tours) -> int:
    change = 0
    while tours.waiting[-1]:
        tours.waiting[-1] -= 1
        job = tours.waiting[tours.waiting[-1]]
        tours.is_waiting[job] = False
        change += improve_at(tours, job)
    return change


@inlined
def improve_at(tours: Tours, first: int) -> int:
    """Make the best move that is found to replace the arc from a job. Returns the change in length."""
    lengths, loose_end = tours.lengths, after(tours, first)
    most = best_second = best_third = 0
    for new_after_first in tours.neighbours[first]:
        first_gain = lengths[first, loose_end] - lengths[first, new_after_first]
        if first_gain <= 0:
            break
        second = before(tours, new_after_first)
        for new_after_second in tours.neighbours[second]:
            gain = first_gain + lengths[second, new_after_first] - lengths[second, new_after_second]
            if gain <= 0:
                break
            third = before(tours, new_after_second)
            gain += lengths[third, new_after_second] - lengths[third, loose_end]
            if gain > most and steps(tours, first, third) > steps(tours, first, second):
                most, best_second, best_third = gain, second, third
    return swap_stretches(tours, first, best_second, best_third) if most else 0


@subroutine
def swap_stretches(tours: Tours, first: int, second: int, third: int) -> int:
    """Replace the arcs from three jobs, which the tour passes in this order. Returns the change in length."""
    change = 0
    for job, other in ((first, second), (second, third), (third, first)):
        change += tours.lengths[job, after(tours, other)] - tours.lengths[job, after(tours, job)]
        wake(tours, job)
    one, two, three = tours.positions[first] + 1, tours.positions[second] + 1, tours.positions[third] + 1
    start, end = min(one, two, three), max(one, two, three)
    middle = one + two + three - start - end
    copy(tours.tour[middle:end], tours.scratch)
    copy(tours.tour[start:middle], tours.scratch[end - middle :])
    for position in range(start, end):
        tours.tour[position] = tours.scratch[position - start]
        tours.positions[tours.tour[position]] = position
    return change
